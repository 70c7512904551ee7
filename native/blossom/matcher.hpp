// A matching of least cost in a general graph, by Edmonds' primal-dual method.
//
// Every unpaired group (see nest.hpp) is the root of an alternating tree, and all trees grow at
// once. As time passes, the duals of their even groups rise at rate 1, and those of their odd
// groups fall. Time jumps from one event to the next: an edge becomes tight, an odd blossom's dual
// reaches zero, or an even vertex's dual reaches the *cap*, the price of staying unpaired. An
// augmentation ends the two trees that it joins, and leaves the others standing.
//
// Invariants, which audit.hpp asserts in a debug build:
//  1. No edge has negative slack, no blossom a negative dual, and no vertex a dual above the cap.
//  2. Pairs, the edges of trees and the edges of blossoms' cycles are tight.
//  3. An unpaired group is a root, or else its base is at the cap.
//  4. Costs are even, and the duals of all vertices in trees have one parity. So an edge between
//     two even groups becomes tight at a whole time.
//  5. An edge whose slack is falling has an end that is due no later than the edge becomes tight.
//     A vertex is scanned when its rate rises. When a rate falls, nothing is done: some vertex
//     comes due too early, and is scanned then.
// With no tree left, 1 to 3 prove that the matching is the best of its size.
//
// Between two augmentations there are O(n) events, as even groups stay even. Each costs at most a
// scan of the edges. In practice the whole run scans each edge a few times.
//
// Overflow: a run begins with all duals within `limit`, and gives up when time passes it. Costs lie
// within 8 limits, so that no sum passes 32.
#pragma once

#include <cassert>

#include "blossom/agenda.hpp"
#include "blossom/nest.hpp"
#include "runtime/watch.hpp"

namespace bpmatch::blossom {

// Thrown when the number type cannot hold the duals.
struct TooNarrow {};

template <class V>
class Matcher {
 public:
  Matcher(const Graph<V>& graph, V limit, Watch& watch)
      : graph_(graph),
        limit_(std::move(limit)),
        watch_(watch),
        nest_(graph),
        twigs_(graph.size()) {}

  Nest<V>& nest() { return nest_; }
  Index trees() const { return trees_; }
  V dual_now(Index v) const { return nest_.dual(v) + nest_.drift(nest_.group(v), now_); }

  // Makes a root of each unpaired group below the cap, which may be infinite.
  void plant(const V& cap) {
    cap_ = cap;
    now_ = V{};
    agenda_.clear();
    members_.clear();
    spare_member_ = kNone;
    const Limb parity = cap == never_ ? 0 : cap.limb(0) & 1;
    for (Index g = 0; g < graph_.size(); ++g) {
      const bool unpaired = nest_.group(g) == g && nest_[g].mate == kNone;
      if (unpaired && (nest_.dual(g).limb(0) & 1) != parity) lower(g, V::of(1.0, 0));
    }
    nest_.refresh();
    roots_.clear();
    for (Index v = 0; v < graph_.size(); ++v) {
      if (limit_ < nest_[v].y || nest_[v].y < -limit_) throw TooNarrow{};
      nest_[v].due = never_;
      if (nest_.group(v) != v || nest_[v].mate != kNone) continue;
      nest_[v].base = nest_.peak(v);
      if (nest_.dual(nest_[v].base) == cap) continue;
      roots_.push_back(kNone);
      join(v, Index(roots_.size()) - 1, 1);
    }
    trees_ = Index(roots_.size());
    for (Index tree = 0; tree < trees_; ++tree) wake(members_[tree].group);
  }

  // Goes on until only `spare` trees are left. Returns false if the events run out first. The
  // matching is then of maximum size, and the odd vertices are a Tutte set.
  bool grow(Index spare) {
    while (trees_ > spare) {
      if (agenda_.empty()) return false;
      const auto [time, subject] = agenda_.pop();
      if (subject < 0) {
        attend_group(~subject, time);
      } else if (nest_[subject].due == time) {
        attend_vertex(subject, time);
      }
      assert(graph_.size() > kMostAudited || events_are_covered());
    }
    return true;
  }

  // For a matching of maximum size: sets the cap at the greatest dual, and so ends every tree.
  void settle() {
    if (trees_ == 0) return;
    if (agenda_.empty()) agenda_.clear();  // stale events may have taken its time past now
    cap_ = dual_now(0);
    for (Index v = 1; v < graph_.size(); ++v) cap_ = std::max(cap_, dual_now(v));
    for (Index g = 0; g < graph_.size(); ++g) {
      if (nest_.group(g) == g && nest_[g].rate > 0) book_group(g);
    }
    grow(0);
  }

  // Ends the trees as they are.
  void fell() {
    for (Index g = 0; g < graph_.size(); ++g) {
      if (nest_.group(g) == g) nest_.set_rate(g, 0, now_);
    }
    trees_ = 0;
  }

  // With no trees: mends an edge that had negative slack when the last run ended. The blossoms
  // around both of its ends must go, since their duals do not bear on it.
  void admit(const Edge<V>& edge) {
    while (nest_.group(edge.tail) == nest_.group(edge.head)) open(edge.tail);
    const V excess = nest_.dual(edge.tail) + nest_.dual(edge.head) - edge.cost;
    if (V{} < excess) lower(edge.tail, excess);
  }

 private:
  static constexpr Index kMostAudited = 40;  // vertices, for a check after every event

  // A group's place in its tree. An even group hangs by its pair, and an odd one by `stem`.
  struct Twig {
    Index tree = kNone;
    Link stem{};
    bool marked = false;
  };
  // An entry in a tree's list of groups. It may be out of date.
  struct Member {
    Index group, next;
  };

  void unpair(Index v) {
    if (const Index mate = nest_[nest_.group(v)].mate; mate != kNone) nest_.pair(mate, kNone);
    nest_.pair(v, kNone);
  }

  // Gives up the outermost blossom around v. That frees one pair, however many are opened in turn.
  void open(Index v) {
    const Index g = nest_.group(v);
    unpair(v);
    nest_[g].shift -= nest_.blossom_dual(g);
    nest_.split(g, ring_);
  }

  // Lowers v's dual, at the expense of the blossoms around it. No slack falls.
  void lower(Index v, V amount) {
    while (nest_.is_blossom(nest_.group(v)) && nest_.blossom_dual(nest_.group(v)) < amount) {
      amount -= nest_.blossom_dual(nest_.group(v));
      open(v);
    }
    unpair(v);
    nest_[nest_.group(v)].shift -= amount;
  }

  void join(Index g, Index tree, Index rate) {
    nest_.set_rate(g, rate, now_);
    twigs_[g].tree = tree;
    if (spare_member_ == kNone) {
      spare_member_ = Index(members_.size());
      members_.push_back({g, kNone});
    }
    const Index entry = std::exchange(spare_member_, members_[spare_member_].next);
    members_[entry] = {g, std::exchange(roots_[tree], entry)};
  }

  // When a group's blossom runs out of dual, or its peak reaches the cap.
  V group_time(Index g) const {
    if (nest_[g].rate < 0 && nest_.is_blossom(g)) return nest_.blossom_dual(g);
    if (nest_[g].rate > 0 && cap_ != never_) return cap_ - nest_.dual(nest_.peak(g));
    return never_;
  }

  void book_group(Index g) {
    if (V time = group_time(g); time != never_) agenda_.push(std::move(time), ~g);
  }

  void book(Index v, const V& time, Index via, const V& cost) {
    auto& vertex = nest_[v];
    if (time != vertex.due && time != never_) agenda_.push(time, v);
    vertex.due = time;
    vertex.via = via;
    vertex.via_cost = cost;
  }

  // After a group's rate has changed.
  void wake(Index g) {
    book_group(g);
    if (nest_[g].rate >= 0) nest_.for_rim(g, [&](Index v) { scan(v); });
  }

  // Restores invariant 5 for the edges of a vertex that is not odd. An edge from an even group to
  // one outside the trees is booked at the latter, where one event settles all such edges.
  void scan(Index v) {
    const Index own = nest_.group(v);
    const bool even = nest_[own].rate > 0;
    const V dual = nest_.dual(v);
    const auto arcs = graph_.arcs(v);
    const typename Graph<V>::Arc* first = nullptr;
    V earliest = never_;
    bool on_rim = false;
    for (const auto& arc : arcs) {
      const auto& other = nest_[arc.head];
      if (other.group == own) continue;
      on_rim = true;
      const auto& leader = nest_[other.group];
      if (leader.rate + even <= 0) continue;
      V time = arc.cost - dual - other.y - leader.shift;
      if (leader.rate == 0) {
        if (time < other.due) book(arc.head, time, v, arc.cost);
        continue;
      }
      if (even) time = halved(time);
      if (time < earliest) earliest = std::move(time), first = &arc;
    }
    if (first) {
      book(v, earliest, first->head, first->cost);
    } else {
      nest_[v].due = never_;
    }
    if (!on_rim) nest_.leave_rim(v);
    watch_.tick(Offset(arcs.size()) + 1);
  }

  // When an edge becomes tight, at the present rates.
  V edge_time(Index v, Index w, const V& cost) const {
    const Index g = nest_.group(v), h = nest_.group(w), rate = nest_[g].rate + nest_[h].rate;
    if (g == h || rate <= 0) return never_;
    const V slack = cost - nest_.dual(v) - nest_.dual(w);
    return rate == 2 ? halved(slack) : slack;
  }

  void advance(const V& time) {
    if (limit_ < time) throw TooNarrow{};
    now_ = time;
  }

  void attend_vertex(Index v, const V& time) {
    auto& vertex = nest_[v];
    vertex.due = never_;
    if (edge_time(v, vertex.via, vertex.via_cost) == time) {
      advance(time);
      nest_[vertex.group].rate > 0 ? cross(v, vertex.via) : cross(vertex.via, v);
    }
    if (nest_[vertex.group].rate >= 0) scan(v);
  }

  void attend_group(Index g, const V& time) {
    if (nest_.group(g) != g || group_time(g) != time) return;
    advance(time);
    nest_[g].rate < 0 ? expand(g) : augment(nest_.peak(g), kNone);
  }

  // Takes the tight edge from the even vertex v.
  void cross(Index v, Index w) {
    const Index g = nest_.group(w), tree = twigs_[nest_.group(v)].tree;
    if (nest_[g].rate > 0 && twigs_[g].tree == tree) return shrink(v, w);
    if (nest_[g].rate > 0 || nest_[g].mate == kNone) return augment(v, w);
    const Index behind = nest_.group(nest_[g].mate);
    twigs_[g].stem = {w, v};
    join(g, tree, -1);
    join(behind, tree, 1);
    book_group(g);
    wake(behind);
  }

  // Pairs v with w, or leaves it unpaired if w is kNone, and ends their trees.
  void augment(Index v, Index w) {
    risen_.clear();
    for (const Link end : {Link{v, w}, Link{w, v}}) {
      if (end.from == kNone) continue;
      const Index g = nest_.group(end.from);
      flip(end);
      if (nest_[g].rate > 0) dissolve(twigs_[g].tree);
    }
    for (const Index g : risen_) wake(g);
  }

  // Makes `link` its group's pair, and exchanges the pairs on the way up to the root.
  void flip(Link link) {
    for (;;) {
      const Index above = nest_[nest_.group(link.from)].mate;
      nest_.pair(link.from, link.to);
      if (above == kNone) return;
      const Link stem = twigs_[nest_.group(above)].stem;
      nest_.pair(stem.from, stem.to);
      link = {stem.to, stem.from};
    }
  }

  void dissolve(Index tree) {
    for (Index entry = roots_[tree]; entry != kNone;) {
      const Index g = members_[entry].group;
      if (nest_.group(g) == g && nest_[g].rate != 0 && twigs_[g].tree == tree) {
        if (nest_[g].rate < 0) risen_.push_back(g);
        nest_.set_rate(g, 0, now_);
      }
      const Index next = std::exchange(members_[entry].next, spare_member_);
      spare_member_ = std::exchange(entry, next);
    }
    --trees_;
  }

  // The edge by which a group hangs in its tree. That of a root leads to kNone.
  Link upward(Index g) const {
    return nest_[g].rate < 0 ? twigs_[g].stem : Link{nest_[g].base, nest_[g].mate};
  }

  // Climbs from both groups in turn, so the work is at most twice the length of the cycle.
  Index common_ancestor(Index g, Index h) {
    risen_.clear();
    for (; g == kNone || !twigs_[g].marked; std::swap(g, h)) {
      if (g == kNone) continue;
      twigs_[g].marked = true;
      risen_.push_back(g);
      const Index above = upward(g).to;
      g = above == kNone ? kNone : nest_.group(above);
    }
    for (const Index passed : risen_) twigs_[passed].marked = false;
    return g;
  }

  void shrink(Index v, Index w) {
    const Index top = common_ancestor(nest_.group(v), nest_.group(w));
    ring_.clear();
    for (Index g = nest_.group(v); g != top; g = nest_.group(ring_.back().from)) {
      ring_.push_back({upward(g).to, upward(g).from});
    }
    std::reverse(ring_.begin(), ring_.end());
    ring_.push_back({v, w});
    for (Index g = nest_.group(w); g != top; g = nest_.group(ring_.back().to)) {
      ring_.push_back(upward(g));
    }
    risen_.clear();
    for (const Link& link : ring_) {
      const Index g = nest_.group(link.from);
      if (nest_[g].rate < 0) nest_.for_rim(g, [&](Index odd) { risen_.push_back(odd); });
    }
    book_group(nest_.merge(ring_, now_));
    for (const Index odd : risen_) scan(odd);
  }

  // The even way round the cycle, from the stem to the base, stays in the tree.
  void expand(Index g) {
    const Index tree = twigs_[g].tree;
    Link stem = twigs_[g].stem;
    nest_.set_rate(g, 0, now_);
    nest_.split(g, ring_);
    const Index size = Index(ring_.size());
    for (Index place = nest_.place_in(ring_, stem.from);;) {
      const Index odd = nest_.group(stem.from);
      twigs_[odd].stem = stem;
      join(odd, tree, -1);
      if (place % size == 0) break;
      join(nest_.group(nest_[odd].mate), tree, 1);
      stem = place % 2 ? Link{ring_[place + 1].to, ring_[place + 1].from} : ring_[place - 2];
      place += place % 2 ? 2 : -2;
    }
    for (const Link& link : ring_) wake(nest_.group(link.from));
  }

  // Invariants 4 and 5, and 1 for the edges between groups.
  bool events_are_covered() const {
    for (Index v = 0; v < graph_.size(); ++v) {
      for (const auto& [cost, w] : graph_.arcs(v)) {
        if (nest_.group(v) == nest_.group(w)) continue;
        const V slack = cost - dual_now(v) - dual_now(w);
        const bool in_trees = nest_[nest_.group(v)].rate && nest_[nest_.group(w)].rate;
        if (slack < V{} || (in_trees && slack.limb(0) & 1)) return false;
        if (edge_time(v, w, cost) < std::min(nest_[v].due, nest_[w].due)) return false;
      }
    }
    return true;
  }

  const Graph<V>& graph_;
  const V limit_, never_ = infinity<V>();
  Watch& watch_;
  Nest<V> nest_;
  Agenda<V> agenda_;  // of vertices v, and of groups as ~g
  V now_{}, cap_{};
  Index trees_ = 0;
  std::vector<Twig> twigs_;
  std::vector<Index> roots_;  // for each tree, its first entry in members_
  std::vector<Member> members_;
  Index spare_member_ = kNone;
  std::vector<Link> ring_;
  std::vector<Index> risen_;
};

}  // namespace bpmatch::blossom
