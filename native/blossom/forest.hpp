// The nested blossoms of Edmonds's algorithm, with their duals and the current matching.
//
// A *top-level blossom* is a blossom that no other contains. A vertex that is in no blossom counts
// as a trivial one. Each is identified by one of its vertices, its *representative*, and variables
// named `top` hold such vertices.
//
// Duals are updated lazily. A top-level blossom has a label (even, odd or none), which is also the
// rate at which its duals change with time: +1, -1 or 0. The dual of a vertex is
//
//     y + offset + label * time,
//
// where `y` is the vertex's own, and the other two belong to its top-level blossom. That blossom's
// own dual includes the same two terms. So a change of label takes O(1), and a dual update, which
// only advances the time, touches no vertex.
//
// A blossom inherits the representative of its largest child, as in union by size. Shrinking and
// expanding therefore relabel only the vertices of the other children, and even a deep nesting is
// built or taken apart in O(n log n) steps.
//
// Only the matched edges between top-level blossoms are stored. Those inside a blossom follow from
// its base, and are worked out when it is expanded. Each top-level blossom also keeps a circular
// *boundary list*, which holds at least those of its vertices that have an edge to the outside.
// Nothing here recurses, since blossoms can nest to a depth of n / 2.
#pragma once

#include <algorithm>
#include <utility>

#include "blossom/graph.hpp"

namespace bpmatch::blossom {

// A matching and its duals. The slack of the edge (u, v) is
//     cost - duals[u] - duals[v] + 2 * (the sum of the duals of the blossoms that contain both).
// A vertex's dual thus includes the duals of all the blossoms that contain it.
template <class V>
struct Solution {
  std::vector<Index> mates;
  std::vector<V> duals;
  // For each vertex and then each blossom, the index here of the smallest blossom that contains it,
  // or kNone. A parent comes after its children.
  std::vector<Index> parents;
  std::vector<V> blossom_duals;  // all positive
};

// An edge between two vertices, directed from one blossom to another.
struct DirectedEdge {
  Index from, to;

  DirectedEdge reversed() const { return {to, from}; }
};

// The label of a top-level blossom in the alternating trees. Its value is the rate of its duals.
enum Label : Index { kOdd = -1, kUnlabelled = 0, kEven = 1 };

template <class V>
class BlossomForest {
 public:
  // Everything that a scan of the edges reads. It fits one cache line if V has 64 bits.
  struct Vertex {
    V y{};
    V offset{};                    // valid in a representative only
    V event_time{}, event_cost{};  // for the Matcher: its next event, and that edge's cost
    Index top;
    Index event_neighbour = kNone;           // for the Matcher: the other end of that edge
    Label label = kUnlabelled;               // valid in a representative only
    Index boundary_next, boundary_previous;  // next is kNone if the vertex is not on the list
    // The rest are valid in a representative only.
    Index node;                // the index in nodes_ of its top-level blossom
    Index base, mate = kNone;  // the inner and the outer end of that blossom's matched edge
  };

  explicit BlossomForest(const Graph<V>& graph)
      : graph_(graph), size_(graph.size()), vertices_(size_), next_member_(size_) {
    nodes_.reserve(size_ + size_ / 2);  // there are never more blossoms
    nodes_.resize(size_);
    for (Index v = 0; v < size_; ++v) {
      Vertex& vertex = vertices_[v];
      vertex.top = vertex.boundary_next = vertex.boundary_previous = vertex.node = vertex.base = v;
      Node& node = nodes_[v];
      node.first_member = node.last_member = node.representative = node.max_dual_vertex = v;
    }
  }

  Vertex& operator[](Index v) { return vertices_[v]; }
  const Vertex& operator[](Index v) const { return vertices_[v]; }
  Index top_of(Index v) const { return vertices_[v].top; }
  bool is_top(Index v) const { return top_of(v) == v; }
  bool is_nontrivial(Index top) const { return vertices_[top].node >= size_; }
  Label label_of(Index v) const { return vertices_[top_of(v)].label; }

  // The duals without the term label * time. For an unlabelled blossom they are the true duals.
  V dual(Index v) const { return vertices_[v].y + vertices_[top_of(v)].offset; }
  V blossom_dual(Index top) const { return node_of(top).dual + vertices_[top].offset; }

  V dual_at(Index v, const V& now) const { return dual(v) + time_term(top_of(v), now); }

  // The blossom's vertex with the greatest dual. It is the first to reach the unmatched cost.
  Index max_dual_vertex(Index top) const { return node_of(top).max_dual_vertex; }

  // Leaves the duals at the time `now` unchanged.
  void set_label(Index top, Label label, const V& now) {
    vertices_[top].offset += time_term(top, now);
    vertices_[top].label = label;
    vertices_[top].offset -= time_term(top, now);
  }

  // Makes v the base of its top-level blossom, matched to `mate`. The other end is not updated.
  void set_mate(Index v, Index mate) {
    vertices_[top_of(v)].base = v;
    vertices_[top_of(v)].mate = mate;
  }

  // `visit` may remove the vertex that it is given from the boundary list.
  template <class Visit>
  void for_each_boundary_vertex(Index top, Visit&& visit) {
    Index v = top;
    do {
      visit(std::exchange(v, vertices_[v].boundary_next));
    } while (v != top);
  }

  // A representative stays on the list, because it is the list's head.
  void remove_from_boundary(Index v) {
    Vertex& vertex = vertices_[v];
    if (vertex.boundary_next == kNone || vertex.top == v) return;
    vertices_[vertex.boundary_next].boundary_previous = vertex.boundary_previous;
    vertices_[vertex.boundary_previous].boundary_next = vertex.boundary_next;
    vertex.boundary_next = kNone;
  }

  // Adds the offsets into the stored duals, and puts every vertex back on its boundary list, since
  // the graph may have gained edges. No blossom may be labelled.
  void reset_offsets_and_boundaries() {
    for (Index v = 0; v < size_; ++v) {
      vertices_[v].y = dual(v);
      add_to_boundary(v);
    }
    for (Index v = 0; v < size_; ++v) {
      if (is_top(v) && is_nontrivial(v)) node_of(v).dual = blossom_dual(v);
      vertices_[v].offset = V{};
    }
  }

  // Shrinks an odd cycle of top-level blossoms, given as the edge that leaves each of them. Returns
  // the new blossom, which is even, and takes over the matched edge of the first in the cycle.
  Index shrink(std::span<const DirectedEdge> cycle, const V& now) {
    const Index id = new_node(), first = top_of(cycle[0].from);
    Index largest = first;
    for (const DirectedEdge& edge : cycle) {
      const Index top = top_of(edge.from);
      set_label(top, kUnlabelled, now);
      if (node_of(top).size > node_of(largest).size) largest = top;
    }
    Node blossom;
    blossom.first_child = vertices_[first].node;
    blossom.first_member = node_of(first).first_member;
    blossom.representative = largest;
    blossom.max_dual_vertex = max_dual_vertex(largest);
    blossom.size = 0;
    blossom.dual = -vertices_[largest].offset;  // so that its true dual starts at zero
    for (const DirectedEdge& edge : cycle) {
      Node& child = node_of(top_of(edge.from));
      child.parent = id;
      child.next_sibling = vertices_[top_of(edge.to)].node;
      child.edge_to_sibling = edge;
      if (child.size > 1) child.dual += vertices_[child.representative].offset;
      if (blossom.size) next_member_[blossom.last_member] = child.first_member;
      blossom.last_member = child.last_member;
      blossom.size += child.size;
      if (dual(blossom.max_dual_vertex) < dual(child.max_dual_vertex)) {
        blossom.max_dual_vertex = child.max_dual_vertex;
      }
    }
    for (const DirectedEdge& edge : cycle) {
      if (const Index top = top_of(edge.from); top != largest) merge_into(largest, top);
    }
    nodes_[id] = std::move(blossom);
    vertices_[largest].node = id;
    set_mate(vertices_[first].base, vertices_[first].mate);
    set_label(largest, kEven, now);
    return largest;
  }

  // Expands an unlabelled blossom whose dual is zero. Its children become top-level. The one with
  // the base keeps the blossom's matched edge, and the others are matched in pairs along the cycle.
  // `cycle` receives the edge that leaves each child, starting with the child that has the base.
  void expand(Index top, std::vector<DirectedEdge>& cycle) {
    const Index id = vertices_[top].node, base = vertices_[top].base, mate = vertices_[top].mate;
    cycle.clear();
    Index next = nodes_[id].first_child;
    do {
      Node& child = nodes_[next];
      if (child.representative != top) split_off(child, top);
      vertices_[child.representative].node = next;
      child.parent = kNone;
      if (child.size > 1) child.dual -= vertices_[top].offset;
      cycle.push_back(child.edge_to_sibling);
      next = child.next_sibling;
    } while (next != nodes_[id].first_child);
    free_nodes_.push_back(id);
    for (const DirectedEdge& edge : cycle) {
      if (top_of(edge.from) != top) add_neighbours_to_boundary(top_of(edge.from), top);
    }
    std::rotate(cycle.begin(), cycle.begin() + position_in_cycle(cycle, base), cycle.end());
    set_mate(base, mate);
    for (std::size_t k = 1; k < cycle.size(); k += 2) {
      set_mate(cycle[k].from, cycle[k].to);
      set_mate(cycle[k].to, cycle[k].from);
    }
  }

  // The position of the top-level blossom that contains v.
  Index position_in_cycle(const std::vector<DirectedEdge>& cycle, Index v) const {
    Index position = 0;
    while (top_of(cycle[position].from) != top_of(v)) ++position;
    return position;
  }

  // The matching and the duals at the time `now`, in O(n). Blossoms whose dual is zero are omitted.
  Solution<V> solution(const V& now) const {
    Solution<V> solution{std::vector<Index>(size_), {}, {}, {}};
    for (Index v = 0; v < size_; ++v) solution.duals.push_back(dual_at(v, now));
    list_mates(solution.mates);
    list_blossoms(now, solution);
    return solution;
  }

  // Calls visit(edge) for every edge of every blossom's cycle, at any depth.
  template <class Visit>
  void for_each_cycle_edge(Visit&& visit) const {
    for (const Node& node : nodes_) {
      if (node.parent != kNone) visit(node.edge_to_sibling);
    }
  }

 private:
  // A vertex (the first size_ nodes) or a blossom, in the tree of nested blossoms.
  struct Node {
    V dual{};  // while the blossom is top-level, this lacks the terms offset + label * time
    Index parent = kNone, first_child = kNone;
    Index next_sibling = kNone;  // around the parent's cycle
    DirectedEdge edge_to_sibling{};
    Index first_member = 0, last_member = 0, size = 1;  // its vertices, linked by next_member_
    Index representative = 0, max_dual_vertex = 0;
  };

  Node& node_of(Index top) { return nodes_[vertices_[top].node]; }
  const Node& node_of(Index top) const { return nodes_[vertices_[top].node]; }

  // label * now, since V has no multiplication.
  V time_term(Index top, const V& now) const {
    const Label label = vertices_[top].label;
    return label == kUnlabelled ? V{} : label == kEven ? now : -now;
  }

  Index new_node() {
    if (free_nodes_.empty()) {
      free_nodes_.push_back(Index(nodes_.size()));
      nodes_.emplace_back();
    }
    const Index id = free_nodes_.back();
    free_nodes_.pop_back();
    return id;
  }

  template <class Visit>
  void for_each_member(const Node& node, Visit&& visit) {
    for (Index v = node.first_member, left = node.size; left--; v = next_member_[v]) visit(v);
  }

  void add_to_boundary(Index v) {
    Vertex& vertex = vertices_[v];
    if (vertex.boundary_next != kNone) return;
    vertex.boundary_previous = vertex.top;
    vertex.boundary_next = std::exchange(vertices_[vertex.top].boundary_next, v);
    vertices_[vertex.boundary_next].boundary_previous = v;
  }

  // Moves the vertices of `other` to `top` without changing their duals, and splices the two
  // boundary lists.
  void merge_into(Index top, Index other) {
    const V difference = vertices_[other].offset - vertices_[top].offset;
    for_each_member(node_of(other), [&](Index v) {
      vertices_[v].y += difference;
      vertices_[v].top = top;
    });
    std::swap(vertices_[top].boundary_next, vertices_[other].boundary_next);
    vertices_[vertices_[top].boundary_next].boundary_previous = top;
    vertices_[vertices_[other].boundary_next].boundary_previous = other;
  }

  // Makes a child of `top` top-level, with all its vertices on its boundary list.
  void split_off(const Node& child, Index top) {
    for_each_member(child, [&](Index v) { remove_from_boundary(v); });
    Vertex& representative = vertices_[child.representative];
    representative.offset = vertices_[top].offset;
    representative.label = kUnlabelled;
    representative.boundary_next = representative.boundary_previous = child.representative;
    for_each_member(child, [&](Index v) {
      vertices_[v].top = child.representative;
      add_to_boundary(v);
    });
  }

  // The largest child keeps its boundary list through an expansion. This adds those of its vertices
  // that are adjacent to a former sibling, by reading only that sibling's edges.
  void add_neighbours_to_boundary(Index sibling, Index largest) {
    if (!is_nontrivial(largest)) return;
    for_each_member(node_of(sibling), [&](Index v) {
      for (const auto& arc : graph_.arcs(v)) {
        if (top_of(arc.head) == largest) add_to_boundary(arc.head);
      }
    });
  }

  // Climbs from each blossom's base to the blossom itself. At every level, the children that do not
  // contain the base are matched in pairs along the cycle, which fixes their own bases. Each node
  // is either climbed through or queued, once.
  void list_mates(std::vector<Index>& mates) const {
    struct MatchedNode {
      Index node, base;
    };
    std::vector<MatchedNode> queue;
    const auto add = [&](Index node, Index base, Index mate) {
      mates[base] = mate;
      if (node >= size_) queue.push_back({node, base});
    };
    for (Index v = 0; v < size_; ++v) {
      if (is_top(v)) add(vertices_[v].node, vertices_[v].base, vertices_[v].mate);
    }
    for (std::size_t k = 0; k < queue.size(); ++k) {
      const MatchedNode next = queue[k];
      for (Index inner = next.base; inner != next.node; inner = nodes_[inner].parent) {
        for (Index first = nodes_[inner].next_sibling; first != inner;) {
          const Index second = nodes_[first].next_sibling;
          const DirectedEdge edge = nodes_[first].edge_to_sibling;
          add(first, edge.from, edge.to);
          add(second, edge.to, edge.from);
          first = nodes_[second].next_sibling;
        }
      }
    }
  }

  // Numbers the listed blossoms from the outside in, and then reverses the numbers so that children
  // come first. A negative dual would be a bug, and is listed so that the audit sees it.
  void list_blossoms(const V& now, Solution<V>& solution) const {
    // For each blossom, the number of the nearest listed one among itself and its ancestors.
    constexpr Index kUnknown = -2;
    std::vector<Index> nearest(nodes_.size() - size_, kUnknown), blossom_parents, climbed;
    std::vector<Index>& parents = solution.parents;
    parents.resize(size_);
    for (Index v = 0; v < size_; ++v) {
      Index id = nodes_[v].parent;
      for (; id != kNone && nearest[id - size_] == kUnknown; id = nodes_[id].parent) {
        climbed.push_back(id);
      }
      Index ancestor = id == kNone ? kNone : nearest[id - size_];
      for (; !climbed.empty(); climbed.pop_back()) {
        const Node& node = nodes_[climbed.back()];
        const Index top = node.representative;
        V value = node.parent == kNone ? blossom_dual(top) + time_term(top, now) : node.dual;
        if (value != V{}) {
          blossom_parents.push_back(std::exchange(ancestor, Index(blossom_parents.size())));
          solution.blossom_duals.push_back(std::move(value));
        }
        nearest[climbed.back() - size_] = ancestor;
      }
      parents[v] = ancestor;
    }
    parents.insert(parents.end(), blossom_parents.rbegin(), blossom_parents.rend());
    std::reverse(solution.blossom_duals.begin(), solution.blossom_duals.end());
    for (Index& parent : parents) {
      if (parent != kNone) parent = Index(parents.size()) - 1 - parent;
    }
  }

  const Graph<V>& graph_;
  const Index size_;
  LargeVector<Vertex> vertices_;
  std::vector<Index> next_member_;
  LargeVector<Node> nodes_;
  std::vector<Index> free_nodes_;
};

}  // namespace bpmatch::blossom
