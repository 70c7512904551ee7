// Nested blossoms, with the duals and the matching that they carry.
//
// A *group* is an outermost blossom, or a vertex that is in none. It goes by the name of one of its
// vertices, its leader. Its *level* is shift + rate * time. A vertex's dual is its `y` plus the
// level of its group, and the dual of the group's own blossom moves with the level too. So a whole
// group changes its rate in O(1), and time passes for nothing.
//
// A blossom keeps the leader of its largest child. Merging and splitting therefore touch only the
// other children's vertices, and a deep nest is built or taken apart in O(n log n) steps.
//
// Only the pairs between groups are stored. Those within follow from the vertex at which a group
// is paired, its base, and are worked out when it is split. A group's *rim* lists at least those
// of its vertices that have an edge to another group. Nothing here recurses.
#pragma once

#include <algorithm>
#include <utility>

#include "blossom/graph.hpp"

namespace bpmatch::blossom {

// A matching and its duals. For an edge within the blossoms B, the slack is
//     cost - duals[u] - duals[v] + 2 * sum of blossom_duals[B].
template <class V>
struct Solution {
  std::vector<Index> mates;
  std::vector<V> duals;
  // For each vertex and then each blossom, the least blossom around it, which comes later; or
  // kNone.
  std::vector<Index> parents;
  std::vector<V> blossom_duals;  // all positive
};

// An edge, directed from one group to another.
struct Link {
  Index from, to;
};

template <class V>
class Nest {
 public:
  // What a scan reads, in one cache line if V is one limb.
  struct Vertex {
    V y{}, shift{};       // `shift` and `rate` count in a leader alone
    V due{}, via_cost{};  // these and `via` are the Matcher's
    Index group, via = kNone;
    Index rate = 0;
    Index rim_next, rim_previous;  // kNone off the rim; a leader is always on it
    Index node;                    // of a leader: its group's blossom, or itself
    Index base, mate = kNone;      // of a leader: the ends of its group's pair
  };

  explicit Nest(const Graph<V>& graph)
      : graph_(graph), size_(graph.size()), vertices_(size_), next_member_(size_), nodes_(size_) {
    for (Index v = 0; v < size_; ++v) {
      Vertex& vertex = vertices_[v];
      vertex.group = vertex.rim_next = vertex.rim_previous = vertex.node = vertex.base = v;
      nodes_[v].first = nodes_[v].last = nodes_[v].leader = nodes_[v].peak = v;
    }
  }

  Vertex& operator[](Index v) { return vertices_[v]; }
  const Vertex& operator[](Index v) const { return vertices_[v]; }
  Index group(Index v) const { return vertices_[v].group; }
  bool is_blossom(Index g) const { return vertices_[g].node >= size_; }

  // The duals at time zero, had the group always had its present rate.
  V dual(Index v) const { return vertices_[v].y + vertices_[group(v)].shift; }
  V blossom_dual(Index g) const { return nodes_[vertices_[g].node].dual + vertices_[g].shift; }

  // How far a group's rate has moved its duals.
  V drift(Index g, const V& now) const {
    return vertices_[g].rate == 0 ? V{} : vertices_[g].rate > 0 ? now : -now;
  }

  // The group's vertex of greatest dual.
  Index peak(Index g) const { return nodes_[vertices_[g].node].peak; }

  void set_rate(Index g, Index rate, const V& now) {
    vertices_[g].shift += drift(g, now);
    vertices_[g].rate = rate;
    vertices_[g].shift -= drift(g, now);
  }

  void pair(Index v, Index mate) {
    vertices_[group(v)].base = v;
    vertices_[group(v)].mate = mate;
  }

  // `visit` may take its vertex off the rim.
  template <class Visit>
  void for_rim(Index g, Visit&& visit) {
    Index v = g;
    do {
      visit(std::exchange(v, vertices_[v].rim_next));
    } while (v != g);
  }

  void leave_rim(Index v) {
    Vertex& vertex = vertices_[v];
    if (vertex.rim_next == kNone || vertex.group == v) return;
    vertices_[vertex.rim_next].rim_previous = vertex.rim_previous;
    vertices_[vertex.rim_previous].rim_next = vertex.rim_next;
    vertex.rim_next = kNone;
  }

  // With every rate zero: brings all levels to zero, and all vertices back onto the rims.
  void refresh() {
    for (Index v = 0; v < size_; ++v) {
      vertices_[v].y = dual(v);
      join_rim(v);
    }
    for (Index v = 0; v < size_; ++v) {
      if (group(v) == v && is_blossom(v)) nodes_[vertices_[v].node].dual = blossom_dual(v);
      vertices_[v].shift = V{};
    }
  }

  // Makes a blossom of an odd cycle of groups, each left by its link. Returns the new group, which
  // has the first one's pair and a rate of one.
  Index merge(std::span<const Link> ring, const V& now) {
    const Index id = new_node(), first = group(ring[0].from);
    Index leader = first;
    for (const Link& link : ring) {
      const Index g = group(link.from);
      set_rate(g, 0, now);
      if (nodes_[vertices_[g].node].size > nodes_[vertices_[leader].node].size) leader = g;
    }
    Node blossom;
    blossom.child = vertices_[first].node;
    blossom.first = nodes_[blossom.child].first;
    blossom.leader = leader;
    blossom.peak = peak(leader);
    blossom.size = 0;
    blossom.dual = -vertices_[leader].shift;
    for (const Link& link : ring) {
      Node& child = nodes_[vertices_[group(link.from)].node];
      child.parent = id;
      child.sibling = vertices_[group(link.to)].node;
      child.link = link;
      if (child.size > 1) child.dual += vertices_[child.leader].shift;
      if (blossom.size) next_member_[blossom.last] = child.first;
      blossom.last = child.last;
      blossom.size += child.size;
      if (dual(blossom.peak) < dual(child.peak)) blossom.peak = child.peak;
    }
    for (const Link& link : ring) {
      if (const Index g = group(link.from); g != leader) absorb(leader, g);
    }
    nodes_[id] = std::move(blossom);
    vertices_[leader].node = id;
    pair(vertices_[first].base, vertices_[first].mate);
    set_rate(leader, 1, now);
    return leader;
  }

  // Undoes a blossom whose dual and rate are zero. Its children become groups, all paired among
  // themselves but the one with the base. `ring` gets their links, starting from that one.
  void split(Index g, std::vector<Link>& ring) {
    const Index id = vertices_[g].node, base = vertices_[g].base, mate = vertices_[g].mate;
    ring.clear();
    Index next = nodes_[id].child;
    do {
      Node& child = nodes_[next];
      if (child.leader != g) release(child, g);
      vertices_[child.leader].node = next;
      child.parent = kNone;
      if (child.size > 1) child.dual -= vertices_[g].shift;
      ring.push_back(child.link);
      next = child.sibling;
    } while (next != nodes_[id].child);
    unused_.push_back(id);
    for (const Link& link : ring) {
      if (group(link.from) != g) expose_neighbours(group(link.from), g);
    }
    std::rotate(ring.begin(), ring.begin() + place_in(ring, base), ring.end());
    pair(base, mate);
    for (std::size_t k = 1; k < ring.size(); k += 2) {
      pair(ring[k].from, ring[k].to);
      pair(ring[k].to, ring[k].from);
    }
  }

  Index place_in(const std::vector<Link>& ring, Index v) const {
    Index place = 0;
    while (group(ring[place].from) != group(v)) ++place;
    return place;
  }

  // With every rate zero. O(n).
  Solution<V> solution() const {
    Solution<V> found{std::vector<Index>(size_), {}, {}, {}};
    for (Index v = 0; v < size_; ++v) found.duals.push_back(dual(v));
    list_mates(found.mates);
    list_blossoms(found);
    return found;
  }

  // Calls visit(link) for each edge of each blossom's cycle.
  template <class Visit>
  void for_links(Visit&& visit) const {
    for (const Node& node : nodes_) {
      if (node.parent != kNone) visit(node.link);
    }
  }

 private:
  // A vertex, or a blossom.
  struct Node {
    V dual{};  // of an outermost blossom: less the level
    Index parent = kNone, child = kNone, sibling = kNone;
    Link link{};                          // to the sibling
    Index first = 0, last = 0, size = 1;  // its vertices, along next_member_
    Index leader = 0, peak = 0;
  };

  Index new_node() {
    if (unused_.empty()) {
      unused_.push_back(Index(nodes_.size()));
      nodes_.emplace_back();
    }
    const Index id = unused_.back();
    unused_.pop_back();
    return id;
  }

  template <class Visit>
  void for_members(const Node& node, Visit&& visit) {
    for (Index v = node.first, left = node.size; left--; v = next_member_[v]) visit(v);
  }

  void join_rim(Index v) {
    Vertex& vertex = vertices_[v];
    if (vertex.rim_next != kNone) return;
    vertex.rim_previous = vertex.group;
    vertex.rim_next = std::exchange(vertices_[vertex.group].rim_next, v);
    vertices_[vertex.rim_next].rim_previous = v;
  }

  void absorb(Index leader, Index g) {
    const V step = vertices_[g].shift - vertices_[leader].shift;
    for_members(nodes_[vertices_[g].node], [&](Index v) {
      vertices_[v].y += step;
      vertices_[v].group = leader;
    });
    std::swap(vertices_[leader].rim_next, vertices_[g].rim_next);
    vertices_[vertices_[leader].rim_next].rim_previous = leader;
    vertices_[vertices_[g].rim_next].rim_previous = g;
  }

  void release(const Node& child, Index g) {
    for_members(child, [&](Index v) { leave_rim(v); });
    Vertex& leader = vertices_[child.leader];
    leader.shift = vertices_[g].shift;
    leader.rate = 0;
    leader.rim_next = leader.rim_previous = child.leader;
    for_members(child, [&](Index v) {
      vertices_[v].group = child.leader;
      join_rim(v);
    });
  }

  // Puts the vertices of `g` that touch the group `released` on its rim.
  void expose_neighbours(Index released, Index g) {
    if (!is_blossom(g)) return;
    for_members(nodes_[vertices_[released].node], [&](Index v) {
      for (const auto& arc : graph_.arcs(v)) {
        if (group(arc.head) == g) join_rim(arc.head);
      }
    });
  }

  void list_mates(std::vector<Index>& mates) const {
    struct Paired {
      Index node, base, mate;
    };
    std::vector<Paired> waiting;
    for (Index g = 0; g < size_; ++g) {
      if (group(g) == g)
        waiting.push_back({vertices_[g].node, vertices_[g].base, vertices_[g].mate});
    }
    while (!waiting.empty()) {  // each node is climbed through, or waits, once
      const Paired next = waiting.back();
      waiting.pop_back();
      mates[next.base] = next.mate;
      for (Index inner = next.base; inner != next.node; inner = nodes_[inner].parent) {
        for (Index a = nodes_[inner].sibling; a != inner; a = nodes_[nodes_[a].sibling].sibling) {
          const Link link = nodes_[a].link;
          waiting.push_back({a, link.from, link.to});
          waiting.push_back({nodes_[a].sibling, link.to, link.from});
        }
      }
    }
  }

  // Blossoms of dual zero are left out. The rest are found outermost first, and numbered backwards.
  void list_blossoms(Solution<V>& found) const {
    std::vector<std::pair<Index, Index>> waiting;  // a node, and the listed blossom around it
    std::vector<Index> around;
    found.parents.resize(size_);
    for (Index g = 0; g < size_; ++g) {
      if (group(g) == g) waiting.emplace_back(vertices_[g].node, kNone);
    }
    while (!waiting.empty()) {
      auto [id, outer] = waiting.back();
      waiting.pop_back();
      if (id < size_) {
        found.parents[id] = outer;
        continue;
      }
      const Node& node = nodes_[id];
      if (V value = node.parent == kNone ? blossom_dual(node.leader) : node.dual; V{} < value) {
        around.push_back(std::exchange(outer, Index(around.size())));
        found.blossom_duals.push_back(std::move(value));
      }
      Index child = node.child;
      do {
        waiting.emplace_back(std::exchange(child, nodes_[child].sibling), outer);
      } while (child != node.child);
    }
    found.parents.insert(found.parents.end(), around.rbegin(), around.rend());
    std::reverse(found.blossom_duals.begin(), found.blossom_duals.end());
    for (Index& parent : found.parents) {
      if (parent != kNone) parent = Index(found.parents.size()) - 1 - parent;
    }
  }

  const Graph<V>& graph_;
  const Index size_;
  LargeVector<Vertex> vertices_;
  std::vector<Index> next_member_;
  std::vector<Node> nodes_;
  std::vector<Index> unused_;
};

}  // namespace bpmatch::blossom
