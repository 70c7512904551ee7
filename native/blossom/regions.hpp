// A partition of a graph into regions of nearby vertices, for the blossom algorithm's first runs.
//
// When all alternating trees grow at once, consecutive events are in unrelated parts of the graph,
// and nearly every vertex that an event reads is a cache miss. If the graph is geometric, the trees
// of one region stay near it. So running the regions one at a time does the same work in the cache.
#pragma once

#include "blossom/graph.hpp"
#include "runtime/prefetch.hpp"

namespace bpmatch::blossom {

// Grows each region by breadth-first search, from a vertex next to an earlier region if possible.
template <class V>
class Regions {
 public:
  // The solver's data for this many vertices take about 2 MB. From 4,000 to 16,000, the time hardly
  // changes.
  static constexpr std::size_t kMaxSize = 8'000;

  Regions(const Graph<V>& graph, Monitor& monitor)
      : graph_(graph), monitor_(monitor), is_taken_(graph.size()) {}

  // Moves to the next region. Returns false if every vertex has been in one.
  bool advance() {
    queue_.clear();
    std::size_t size = 0;
    for (; size < kMaxSize && (size < queue_.size() || take_seed()); ++size) {
      const auto arcs = graph_.arcs(queue_[size]);
      for (const auto& arc : arcs) take(arc.head);
      monitor_.tick(Offset(arcs.size()) + 1);
    }
    frontier_size_ = queue_.size() - size;
    for (const Index v : std::span(queue_).subspan(size)) {
      is_taken_[v] = false;
      seeds_.push_back(v);
    }
    queue_.resize(size);
    return size > 0;
  }

  std::span<const Index> vertices() const { return queue_; }

  // Whether the first region's frontier, the vertices outside it that are adjacent to it, is
  // smaller than the region and than half of the rest. That holds for nearest neighbours in up to
  // six dimensions. On a random graph, the frontier is several times the region, or nearly all the
  // rest.
  bool has_small_frontier() const {
    return frontier_size_ < std::min(queue_.size(), (graph_.size() - queue_.size()) / 2);
  }

 private:
  bool take(Index v) {
    if (is_taken_[v]) return false;
    is_taken_[v] = true;
    queue_.push_back(v);
    prefetch(graph_.arcs(v).data());
    return true;
  }

  bool take_seed() {
    while (next_seed_ < seeds_.size()) {
      if (take(seeds_[next_seed_++])) return true;
    }
    while (next_vertex_ < graph_.size()) {
      if (take(next_vertex_++)) return true;
    }
    return false;
  }

  const Graph<V>& graph_;
  Monitor& monitor_;
  std::vector<char> is_taken_;
  std::vector<Index> queue_, seeds_;
  std::size_t frontier_size_ = 0, next_seed_ = 0;
  Index next_vertex_ = 0;
};

}  // namespace bpmatch::blossom
