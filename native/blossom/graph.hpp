// An undirected graph, as the arcs that leave each vertex.
#pragma once

#include <span>
#include <utility>
#include <vector>

#include "runtime/large_vector.hpp"
#include "runtime/types.hpp"

namespace bpmatch::blossom {

template <class V>
struct Edge {
  Index tail, head;
  V cost;
};

template <class V>
class Graph {
 public:
  struct Arc {
    V cost;
    Index head;
  };

  explicit Graph(Index size) : starts_(size + 1) {}

  Index size() const { return Index(starts_.size() - 1); }
  Offset arc_count() const { return starts_.back(); }
  std::span<const Arc> arcs(Index v) const {
    return {arcs_.data() + starts_[v], arcs_.data() + starts_[v + 1]};
  }

  // Adds the edges that are new. O(all edges).
  void add(std::span<const Edge<V>> edges, bool may_repeat) {
    std::vector<Offset> ends(starts_.size());
    for (const Edge<V>& edge : edges) ++ends[edge.tail + 1], ++ends[edge.head + 1];
    for (Index v = 0; v < size(); ++v) ends[v + 1] += ends[v] + Offset(arcs(v).size());
    LargeVector<Arc> all(ends.back());
    for (Index v = 0; v < size(); ++v) {
      for (const Arc& arc : arcs(v)) all[ends[v]++] = arc;
    }
    for (const Edge<V>& edge : edges) {
      all[ends[edge.tail]++] = {edge.cost, edge.head};
      all[ends[edge.head]++] = {edge.cost, edge.tail};
    }
    arcs_ = std::move(all);
    std::copy(ends.begin(), ends.end() - 1, starts_.begin() + 1);
    if (may_repeat) drop_repeats();
  }

 private:
  void drop_repeats() {
    std::vector<Index> seen_from(size(), kNone);
    Offset kept = 0, next = 0;
    for (Index v = 0; v < size(); ++v) {
      for (; next < starts_[v + 1]; ++next) {
        if (std::exchange(seen_from[arcs_[next].head], v) != v) arcs_[kept++] = arcs_[next];
      }
      starts_[v + 1] = kept;
    }
  }

  std::vector<Offset> starts_;
  LargeVector<Arc> arcs_;
};

}  // namespace bpmatch::blossom
