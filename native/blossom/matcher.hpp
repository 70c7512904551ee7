// Edmonds's primal-dual blossom algorithm, for a matching of minimum cost in a general graph.
//
// Source: J. Edmonds, "Maximum matching and a polyhedron with 0,1-vertices", Journal of Research of
// the National Bureau of Standards 69B, 1965.
//
// Every unmatched top-level blossom (see forest.hpp) is the root of an alternating tree, and all
// the trees grow at once. They share one dual step, which we treat as time: the duals of even
// blossoms rise at rate 1, and those of odd blossoms fall at rate 1. A priority queue advances the
// time from one event to the next:
//  - An edge becomes tight. A tree grows, a blossom is shrunk, or the matching is augmented.
//  - The dual of an odd blossom reaches zero, and the blossom is expanded.
//  - The dual of an even vertex reaches the cost of leaving a vertex unmatched. The path from the
//    root is flipped, so that this vertex becomes the unmatched one.
//
// Like Blossom V (V. Kolmogorov, Mathematical Programming Computation 1, 2009), this uses priority
// queues and multiple trees, and an augmentation dissolves only the two trees that it joins. Unlike
// it, this does not use the variable dual updates of Cook and Rohe, which give different trees
// different steps. One step needs only one queue, and that holds vertices rather than edges. The
// matching need not be perfect, because of the third event.
//
// Invariants, which builds with assertions check:
//  1. Dual feasibility: no edge has negative slack, no blossom has a negative dual, and no vertex
//     has a dual above the unmatched cost.
//  2. Matched edges, tree edges and the edges of blossoms' cycles are tight.
//  3. An unmatched top-level blossom is a root, or the dual of its base equals the unmatched cost.
//     A run on one region (see regions.hpp) is exempt, since it only prepares for a full run.
//  4. Costs are even, and the duals of all vertices in trees have the same parity. So an edge
//     between two even blossoms becomes tight at an integer time.
//  5. If an edge's slack is falling, one of its ends has an event no later than the time at which
//     the edge becomes tight. To keep this true, a vertex's edges are scanned when its rate rises.
//     When a rate falls, nothing is done: some event then comes too early, and causes a scan.
// Once no tree is left, 1 to 3 are complementary slackness, and prove that the matching is the
// cheapest of its size.
//
// Cost: there are O(n) events between two augmentations, because even blossoms stay even. Each
// costs at most one scan of the edges. In practice a whole run scans each edge a few times.
//
// Overflow: reset() checks that all duals are within ±max_dual, and the runs after it give up if
// the time passes max_dual. Costs are within ±8 * max_dual, so no sum exceeds 32 * max_dual.
#pragma once

#include "blossom/audit.hpp"
#include "blossom/event_queue.hpp"
#include "blossom/forest.hpp"
#include "runtime/invariant.hpp"
#include "runtime/monitor.hpp"
#include "runtime/prefetch.hpp"

namespace bpmatch::blossom {

// Thrown when the integer type is too narrow for the duals.
struct DualOverflow {};

template <class V>
class Matcher {
 public:
  Matcher(const Graph<V>& graph, V max_dual, Monitor& monitor)
      : graph_(graph),
        max_dual_(std::move(max_dual)),
        monitor_(monitor),
        forest_(graph),
        tree_nodes_(graph.size()) {}

  BlossomForest<V>& forest() { return forest_; }
  Index tree_count() const { return tree_count_; }
  V current_dual(Index v) const { return forest_.dual_at(v, now_); }
  Solution<V> solution() const { return forest_.solution(now_); }

  // Prepares for runs after the graph or the duals have changed. The duals must be feasible, and
  // there may be no trees. `unmatched_cost` may be infinite.
  void reset(const V& unmatched_cost) {
    unmatched_cost_ = unmatched_cost;
    now_ = V{};
    events_.clear();
    forest_.reset_offsets_and_boundaries();
    for (Index v = 0; v < graph_.size(); ++v) {
      if (max_dual_ < forest_[v].y || forest_[v].y < -max_dual_) throw DualOverflow{};
      forest_[v].event_time = never_;
    }
  }

  // Starts a run, with a tree at every unmatched top-level blossom whose representative is among
  // `vertices` and whose duals are below the unmatched cost. There may be no trees yet.
  template <class Vertices>
  void start_trees(const Vertices& vertices) {
    has_all_roots_ = Index(vertices.size()) == graph_.size();
    members_.clear();
    first_free_member_ = kNone;
    first_member_.clear();
    const Limb parity = unmatched_cost_ == never_ ? 0 : unmatched_cost_.limb(0) & 1;
    for (const Index v : vertices) {  // establishes invariant 4
      if (is_unmatched_top(v) && (forest_.dual(v).limb(0) & 1) != parity) {
        lower_dual(v, V::of(1.0, 0));
      }
    }
    for (const Index v : vertices) {
      if (!is_unmatched_top(v)) continue;
      forest_[v].base = forest_.max_dual_vertex(v);
      if (forest_.dual(forest_[v].base) == unmatched_cost_) continue;
      first_member_.push_back(kNone);
      add_to_tree(v, Index(first_member_.size()) - 1, kEven);
    }
    tree_count_ = Index(first_member_.size());
    for (Index tree = 0; tree < tree_count_; ++tree) reschedule(members_[tree].top);
    check_invariants();
  }

  // Handles events until at most `max_trees` trees are left. Returns false if it reaches
  // `max_events` first, or if the events run out. In that last case, if every root was started, the
  // matching has maximum cardinality, and the odd vertices are a Tutte set: they attain the minimum
  // in the Tutte-Berge formula.
  bool run_until(Index max_trees, Offset max_events = std::numeric_limits<Offset>::max()) {
    for (; tree_count_ > max_trees && !events_.empty() && max_events > 0; --max_events) {
      const Index trees_before = tree_count_;
      const auto [time, subject] = events_.pop([&](const auto& next) { prefetch_for(next); });
      monitor_.tick(1);
      if (subject < 0) {
        handle_blossom_event(~subject, time);
      } else if (forest_[subject].event_time == time) {  // otherwise it has been rescheduled
        handle_vertex_event(subject, time);
      }
      const bool augmented = tree_count_ < trees_before;
      if (graph_.size() <= kMaxVerticesToCheckEveryEvent ||
          (augmented && graph_.size() <= kMaxVerticesToCheckEveryAugmentation)) {
        check_invariants();
      }
    }
    check_invariants();
    return tree_count_ <= max_trees;
  }

  // Ends a run whose matching has reached its final size. Lowering the unmatched cost to the
  // greatest dual makes each remaining tree choose the best of its vertices to leave unmatched.
  void finish_remaining_trees() {
    if (tree_count_ == 0) return;
    if (events_.empty()) events_.clear();  // stale events may have advanced its time beyond now_
    unmatched_cost_ = current_dual(0);
    for (Index v = 1; v < graph_.size(); ++v) {
      unmatched_cost_ = std::max(unmatched_cost_, current_dual(v));
    }
    for (Index v = 0; v < graph_.size(); ++v) {
      if (forest_.is_top(v) && forest_[v].label == kEven) schedule_blossom_event(v);
    }
    run_until(0);
  }

  // Ends a run early, in time linear in the size of its trees and its queue. The matching, the
  // blossoms and the duals stay as they are.
  void abandon_trees() {
    for (Index tree = 0; tree < Index(first_member_.size()); ++tree) {
      if (first_member_[tree] != kNone) dissolve(tree);
    }
    events_.for_each_subject([&](Index subject) {
      if (subject >= 0) forest_[subject].event_time = never_;
    });
    events_.clear();
  }

  // Between runs, restores dual feasibility for an edge that had negative slack when the last run
  // ended. Lowering the dual of a blossom that contains both ends would not change the edge's
  // slack, so those blossoms are removed first.
  void repair_duals(const Edge<V>& edge) {
    while (forest_.top_of(edge.tail) == forest_.top_of(edge.head)) remove_top_blossom(edge.tail);
    const V violation = forest_.dual(edge.tail) + forest_.dual(edge.head) - edge.cost;
    if (V{} < violation) lower_dual(edge.tail, violation);
  }

 private:
  // A check reads the whole graph, so these keep the sanitizer build's tests affordable. Graphs of
  // any size are checked at the start and the end of each run.
  static constexpr Index kMaxVerticesToCheckEveryEvent = 40;
  static constexpr Index kMaxVerticesToCheckEveryAugmentation = 200;

  // A top-level blossom's place in its alternating tree.
  struct TreeNode {
    Index tree = kNone;
    DirectedEdge parent_edge{};  // if it is odd; an even one is matched to its parent
    bool marked = false;         // used by common_ancestor
  };
  // An entry in a tree's linked list of top-level blossoms. Entries are not removed when a blossom
  // is shrunk or expanded, so they may be stale.
  struct TreeMember {
    Index top, next;
  };

  bool is_unmatched_top(Index v) const { return forest_.is_top(v) && forest_[v].mate == kNone; }

  // ---- Lowering duals between runs

  // Removes the matched edge of v's top-level blossom, and makes v its base.
  void unmatch(Index v) {
    const Index mate = forest_[forest_.top_of(v)].mate;
    if (mate != kNone) forest_.set_mate(mate, kNone);
    forest_.set_mate(v, kNone);
  }

  // Lowers the dual of v's top-level blossom to zero, and expands it. Repeated calls for the same
  // vertex lose only one matched edge in all, because v stays the unmatched base.
  void remove_top_blossom(Index v) {
    const Index top = forest_.top_of(v);
    unmatch(v);
    forest_[top].offset -= forest_.blossom_dual(top);
    forest_.expand(top, cycle_);
    monitor_.tick(Offset(cycle_.size()));
  }

  // Lowers v's dual by taking the amount from the blossoms that contain it, outermost first. No
  // slack decreases.
  void lower_dual(Index v, V amount) {
    while (forest_.is_nontrivial(forest_.top_of(v)) &&
           forest_.blossom_dual(forest_.top_of(v)) < amount) {
      amount -= forest_.blossom_dual(forest_.top_of(v));
      remove_top_blossom(v);
    }
    unmatch(v);
    forest_[forest_.top_of(v)].offset -= amount;
  }

  // ---- Scheduling events

  // When an odd blossom's dual reaches zero, or an even one's greatest vertex dual reaches the
  // unmatched cost.
  V blossom_event_time(Index top) const {
    const Label label = forest_[top].label;
    if (label == kOdd && forest_.is_nontrivial(top)) return forest_.blossom_dual(top);
    if (label == kEven && unmatched_cost_ != never_) {
      return unmatched_cost_ - forest_.dual(forest_.max_dual_vertex(top));
    }
    return never_;
  }

  // When an edge becomes tight, if the labels stay as they are.
  V edge_event_time(Index v, Index w, const V& cost) const {
    const Index rate = forest_.label_of(v) + forest_.label_of(w);
    if (forest_.top_of(v) == forest_.top_of(w) || rate <= 0) return never_;
    const V slack_at_time_zero = cost - forest_.dual(v) - forest_.dual(w);
    return rate == 2 ? halved(slack_at_time_zero) : slack_at_time_zero;
  }

  void schedule_blossom_event(Index top) {
    if (V time = blossom_event_time(top); time != never_) events_.push(std::move(time), ~top);
  }

  void schedule_vertex_event(Index v, const V& time, Index neighbour, const V& cost) {
    auto& vertex = forest_[v];
    if (time != vertex.event_time && time != never_) events_.push(time, v);
    vertex.event_time = time;
    vertex.event_neighbour = neighbour;
    vertex.event_cost = cost;
  }

  // Schedules the events of a top-level blossom whose label has changed.
  void reschedule(Index top) {
    schedule_blossom_event(top);
    if (forest_[top].label == kOdd) return;
    forest_.for_each_boundary_vertex(top, [&](Index v) { scan_edges(v); });
  }

  // Restores invariant 5 for the edges of a vertex that is not odd. An edge between an even vertex
  // and an unlabelled one is scheduled at the unlabelled end. Only the earliest of that vertex's
  // edges then causes an event, since it joins a tree at that time.
  void scan_edges(Index v) {
    const Index own_top = forest_.top_of(v);
    const bool is_even = forest_[own_top].label == kEven;
    const V dual = forest_.dual(v);
    const auto arcs = graph_.arcs(v);
    const typename Graph<V>::Arc* earliest_arc = nullptr;
    V earliest = never_;
    bool is_on_boundary = false;
    for (const auto& arc : arcs) {
      const auto& neighbour = forest_[arc.head];
      if (neighbour.top == own_top) continue;
      is_on_boundary = true;
      const auto& other_top = forest_[neighbour.top];
      if (other_top.label + is_even <= 0) continue;  // the slack is not falling
      V time = arc.cost - dual - neighbour.y - other_top.offset;
      if (other_top.label == kUnlabelled) {
        if (time < neighbour.event_time) schedule_vertex_event(arc.head, time, v, arc.cost);
        continue;
      }
      if (is_even) time = halved(time);
      if (time < earliest) {
        earliest = std::move(time);
        earliest_arc = &arc;
      }
    }
    if (earliest_arc) {
      schedule_vertex_event(v, earliest, earliest_arc->head, earliest_arc->cost);
    } else {
      forest_[v].event_time = never_;
    }
    if (!is_on_boundary) forest_.remove_from_boundary(v);
    monitor_.tick(Offset(arcs.size()) + 1);
  }

  // ---- Handling events

  // Loads what these events will read first, so that their cache misses overlap. On graphs of
  // 100,000 vertices, the event loop is 1.1 to 1.2 times as fast with this.
  void prefetch_for(std::span<const Reached<V>> events) const {
    const auto prefetch_vertex = [&](Index v) {
      prefetch(&forest_[v]);
      prefetch(&tree_nodes_[v]);
    };
    for (const auto& [time, subject] : events) {
      if (subject < 0) continue;
      prefetch_vertex(subject);
      prefetch(graph_.arcs(subject).data());
    }
    for (const auto& [time, subject] : events) {
      if (subject < 0 || forest_[subject].event_time != time) continue;
      const auto& vertex = forest_[subject];
      prefetch_vertex(vertex.top);
      prefetch_vertex(vertex.event_neighbour);
      if (vertex.mate == kNone) continue;
      prefetch_vertex(vertex.mate);
      prefetch(graph_.arcs(vertex.mate).data());
      prefetch(graph_.arcs(vertex.mate).data() + graph_.arcs(vertex.mate).size());
    }
  }

  // This is the dual update.
  void advance_time(const V& time) {
    if (max_dual_ < time) throw DualOverflow{};
    now_ = time;
  }

  void handle_vertex_event(Index v, const V& time) {
    auto& vertex = forest_[v];
    vertex.event_time = never_;
    const Index w = vertex.event_neighbour;
    if (edge_event_time(v, w, vertex.event_cost) == time) {  // otherwise a label has changed
      advance_time(time);
      forest_.label_of(v) == kEven ? use_tight_edge(v, w) : use_tight_edge(w, v);
    }
    if (forest_.label_of(v) != kOdd) scan_edges(v);
  }

  void handle_blossom_event(Index top, const V& time) {
    if (!forest_.is_top(top) || blossom_event_time(top) != time) return;  // the event is stale
    advance_time(time);
    forest_[top].label == kOdd ? expand(top) : augment(forest_.max_dual_vertex(top), kNone);
  }

  // v is even, and w is even or unlabelled.
  void use_tight_edge(Index v, Index w) {
    const Index other = forest_.top_of(w), tree = tree_nodes_[forest_.top_of(v)].tree;
    const bool other_is_even = forest_[other].label == kEven;
    if (other_is_even && tree_nodes_[other].tree == tree) return shrink(v, w);
    if (other_is_even || forest_[other].mate == kNone) return augment(v, w);
    grow(tree, v, w);
  }

  // ---- The primal operations: grow, augment, shrink and expand

  void add_to_tree(Index top, Index tree, Label label) {
    forest_.set_label(top, label, now_);
    tree_nodes_[top].tree = tree;
    if (first_free_member_ == kNone) {
      first_free_member_ = Index(members_.size());
      members_.push_back({top, kNone});
    }
    const Index entry = std::exchange(first_free_member_, members_[first_free_member_].next);
    members_[entry] = {top, std::exchange(first_member_[tree], entry)};
  }

  // Adds w's blossom to the tree as an odd child of v's, and its mate as an even grandchild.
  void grow(Index tree, Index v, Index w) {
    const Index odd = forest_.top_of(w), even = forest_.top_of(forest_[odd].mate);
    tree_nodes_[odd].parent_edge = {w, v};
    add_to_tree(odd, tree, kOdd);
    add_to_tree(even, tree, kEven);
    schedule_blossom_event(odd);
    reschedule(even);
  }

  // Matches v with w, or leaves v unmatched if w is kNone, and dissolves their trees.
  void augment(Index v, Index w) {
    formerly_odd_.clear();
    for (const DirectedEdge end : {DirectedEdge{v, w}, DirectedEdge{w, v}}) {
      if (end.from == kNone) continue;
      const Index top = forest_.top_of(end.from);
      flip_path_to_root(end);
      if (forest_[top].label == kEven) dissolve(tree_nodes_[top].tree);
    }
    for (const Index top : formerly_odd_) reschedule(top);
  }

  // Makes `edge` the matched edge of the blossom that it leaves, and exchanges the matched and the
  // unmatched edges on the path from there to the root.
  void flip_path_to_root(DirectedEdge edge) {
    for (;;) {
      const Index old_mate = forest_[forest_.top_of(edge.from)].mate;
      forest_.set_mate(edge.from, edge.to);
      if (old_mate == kNone) return;
      const DirectedEdge upward = tree_nodes_[forest_.top_of(old_mate)].parent_edge;
      forest_.set_mate(upward.from, upward.to);
      edge = upward.reversed();
    }
  }

  // Removes the labels of a tree's blossoms, and appends the odd ones to formerly_odd_.
  void dissolve(Index tree) {
    for (Index entry = std::exchange(first_member_[tree], kNone); entry != kNone;) {
      const Index top = members_[entry].top;
      const Label label = forest_[top].label;
      if (forest_.is_top(top) && label != kUnlabelled && tree_nodes_[top].tree == tree) {
        if (label == kOdd) formerly_odd_.push_back(top);
        forest_.set_label(top, kUnlabelled, now_);
      }
      monitor_.tick(1);
      const Index next = std::exchange(members_[entry].next, first_free_member_);
      first_free_member_ = std::exchange(entry, next);
    }
    --tree_count_;
  }

  // That of a root leads to kNone.
  DirectedEdge edge_to_parent(Index top) const {
    if (forest_[top].label == kOdd) return tree_nodes_[top].parent_edge;
    return {forest_[top].base, forest_[top].mate};
  }

  // Climbs from the two blossoms alternately, so the work is at most twice the cycle's length.
  Index common_ancestor(Index top, Index other) {
    marked_.clear();
    for (; top == kNone || !tree_nodes_[top].marked; std::swap(top, other)) {
      if (top == kNone) continue;  // this side has passed the root
      tree_nodes_[top].marked = true;
      marked_.push_back(top);
      const Index above = edge_to_parent(top).to;
      top = above == kNone ? kNone : forest_.top_of(above);
    }
    for (const Index passed : marked_) tree_nodes_[passed].marked = false;
    return top;
  }

  // Shrinks the odd cycle that the edge (v, w) closes in a tree. The cycle runs from the common
  // ancestor down to v, across to w, and back up.
  void shrink(Index v, Index w) {
    const Index ancestor = common_ancestor(forest_.top_of(v), forest_.top_of(w));
    cycle_.clear();
    for (Index top = forest_.top_of(v); top != ancestor; top = forest_.top_of(cycle_.back().from)) {
      cycle_.push_back(edge_to_parent(top).reversed());
    }
    std::reverse(cycle_.begin(), cycle_.end());
    cycle_.push_back({v, w});
    for (Index top = forest_.top_of(w); top != ancestor; top = forest_.top_of(cycle_.back().to)) {
      cycle_.push_back(edge_to_parent(top));
    }
    formerly_odd_.clear();
    for (const DirectedEdge& edge : cycle_) {
      if (forest_.label_of(edge.from) != kOdd) continue;
      forest_.for_each_boundary_vertex(forest_.top_of(edge.from),
                                       [&](Index odd) { formerly_odd_.push_back(odd); });
    }
    schedule_blossom_event(forest_.shrink(cycle_, now_));
    for (const Index odd : formerly_odd_) scan_edges(odd);
  }

  // Expands an odd blossom. Of the two ways around its cycle, from the child where the tree enters
  // to the child with the base, the one of even length stays in the tree. The base is at position
  // 0, so that way runs forwards from an odd position, and backwards from an even one.
  void expand(Index top) {
    const Index tree = tree_nodes_[top].tree;
    DirectedEdge parent_edge = tree_nodes_[top].parent_edge;
    forest_.set_label(top, kUnlabelled, now_);
    forest_.expand(top, cycle_);
    const Index length = Index(cycle_.size());
    for (Index position = forest_.position_in_cycle(cycle_, parent_edge.from);;) {
      const Index odd = forest_.top_of(parent_edge.from);
      tree_nodes_[odd].parent_edge = parent_edge;
      add_to_tree(odd, tree, kOdd);
      if (position % length == 0) break;
      add_to_tree(forest_.top_of(forest_[odd].mate), tree, kEven);
      const bool forwards = position % 2;
      parent_edge = forwards ? cycle_[position + 1].reversed() : cycle_[position - 2];
      position += forwards ? 2 : -2;
    }
    for (const DirectedEdge& edge : cycle_) reschedule(forest_.top_of(edge.from));
  }

  // Asserts all five invariants. It does nothing in a build without assertions.
  void check_invariants() const {
#ifndef NDEBUG
    std::vector<DirectedEdge> tree_edges;
    for (Index v = 0; v < graph_.size(); ++v) {
      if (forest_.is_top(v) && forest_[v].label == kOdd) tree_edges.push_back(edge_to_parent(v));
    }
    audit(graph_, forest_, now_, unmatched_cost_, has_all_roots_, std::move(tree_edges));
    for (Index v = 0; v < graph_.size(); ++v) {
      for (const auto& [cost, w] : graph_.arcs(v)) {
        if (forest_.label_of(v) != kUnlabelled && forest_.label_of(w) != kUnlabelled) {
          const V slack = cost - current_dual(v) - current_dual(w);
          BPMATCH_ASSERT((slack.limb(0) & 1) == 0 && "two duals in the trees differ in parity");
        }
        const V& first_event = std::min(forest_[v].event_time, forest_[w].event_time);
        BPMATCH_ASSERT(first_event <= edge_event_time(v, w, cost) &&
                       "an edge's event would be missed");
      }
    }
#endif
  }

  const Graph<V>& graph_;
  const V max_dual_, never_ = infinity<V>();
  Monitor& monitor_;
  BlossomForest<V> forest_;
  EventQueue<V> events_;  // the subject is a vertex v, or a top-level blossom as ~top
  V now_{}, unmatched_cost_{};
  Index tree_count_ = 0;
  bool has_all_roots_ = false;        // whether invariant 3 applies to this run
  std::vector<TreeNode> tree_nodes_;  // by representative
  std::vector<Index> first_member_;   // for each tree, the head of its list in members_
  std::vector<TreeMember> members_;
  Index first_free_member_ = kNone;

  // Working space. formerly_odd_ lists what must be scanned because its rate has risen.
  std::vector<DirectedEdge> cycle_;
  std::vector<Index> formerly_odd_, marked_;
};

}  // namespace bpmatch::blossom
