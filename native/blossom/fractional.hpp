// The optimal fractional matching, as the initial matching and duals of the blossom algorithm.
//
// The LP without blossom constraints is the assignment problem on the bipartite double cover (see
// double_cover.hpp), which the sparse assignment solver finds far faster than alternating trees do.
// The transpose of an optimal assignment is optimal too. So with each vertex's dual as the mean of
// its row's and its column's, all assigned edges are tight. They form cycles and paths, and taking
// every second edge leaves one vertex for each odd cycle to the blossom algorithm.
//
// The double cover of a bipartite graph is two copies of it, and only one of them is solved.
//
// The assignment solver works in doubles, on rounded costs if they are wide. Its answer is thus
// only a proposal: the caller makes the duals feasible, and keeps the pairs that are then tight.
#pragma once

#include <optional>

#include "assignment/sparse/csr.hpp"
#include "blossom/graph.hpp"
#include "blossom/int64.hpp"

namespace bpmatch::blossom {

template <class V>
struct FractionalMatching {
  std::vector<Index> mates;
  std::vector<V> duals;
};

// The vertices that are the rows and the columns of the assignment problem. There are no more rows
// than columns.
struct Cover {
  std::vector<Index> rows, cols;
  std::vector<Index> col_of_vertex;  // for the vertices in `cols`
  bool is_one_copy;
};

// The cover of a bipartite graph with these sides, which are 0 or 1. If there are none, the double
// cover.
Cover cover_of(Index vertex_count, const std::vector<char>& sides);

// `costs` are whole numbers. The duals are whole too, in half units. Returns nothing if the
// assignment solver gives up, or if a row must stay free and `partial` is not set.
std::optional<FractionalMatching<double>> solve_cover(const Cover& cover,
                                                      const sparse::Matrix& costs, bool are_small,
                                                      double threshold, bool partial, int threads,
                                                      Monitor& monitor);

// A two-colouring by breadth-first search. It is empty if the graph has an odd cycle.
template <class V>
std::vector<char> bipartition(const Graph<V>& graph, Monitor& monitor) {
  constexpr char kUnseen = 2;
  std::vector<char> sides(graph.size(), kUnseen);
  std::vector<Index> queue;
  for (Index next = 0, seed = 0; next < graph.size(); ++next) {
    if (next == Index(queue.size())) {
      while (sides[seed] != kUnseen) ++seed;
      sides[seed] = 0;
      queue.push_back(seed);
    }
    const Index v = queue[next];
    for (const auto& arc : graph.arcs(v)) {
      if (sides[arc.head] == sides[v]) return {};
      if (sides[arc.head] != kUnseen) continue;
      sides[arc.head] = char(1 - sides[v]);
      queue.push_back(arc.head);
    }
    monitor.tick(Offset(graph.arcs(v).size()) + 1);
  }
  return sides;
}

// The graph's costs are doubled, and `unmatched_cost` may be infinite, as in matcher.hpp. `sides`
// is its bipartition. `scale` is the greatest magnitude of a vertex's least cost. Returns nothing
// if no duals within `max_dual` are found, and as solve_cover does.
template <class V>
std::optional<FractionalMatching<V>> fractional_matching(const Graph<V>& graph,
                                                         const std::vector<char>& sides,
                                                         const V& unmatched_cost, const V& scale,
                                                         const V& max_dual, bool partial,
                                                         int threads, Monitor& monitor) {
  // Low bits are dropped until the least costs have this many, so that doubles add them exactly.
  constexpr int kMaxBits = 46;
  // A cost or a threshold that is still above this is left out. It is usually a big M.
  constexpr double kMaxCost = 0x1p52;
  // Below this, the auction's fractions of a unit do not make sums inexact.
  constexpr double kMaxSmallCost = 0x1p30;
  const double magnitude = std::max(approximate(scale), 1.0);
  if (magnitude == kInfinity) return {};
  const int dropped_bits = std::max(0, std::ilogb(magnitude) - kMaxBits);

  const Cover cover = cover_of(graph.size(), sides);
  const Offset max_entries = graph.arc_count() / (cover.is_one_copy ? 2 : 1);
  auto costs =
      sparse::Matrix::blank(Index(cover.rows.size()), Index(cover.cols.size()), max_entries);
  Offset entries = 0;
  for (Index row = 0; row < costs.height; ++row) {
    for (const auto& arc : graph.arcs(cover.rows[row])) {
      const double cost = approximate(scaled(arc.cost, -1 - dropped_bits));
      costs.own_neighbours[entries] = cover.is_one_copy ? cover.col_of_vertex[arc.head] : arc.head;
      costs.own_costs[entries] = cost;
      entries += cost < kMaxCost;
    }
    costs.own_starts[row + 1] = entries;
    monitor.tick(costs.degree(row) + 1);
  }
  double threshold = kInfinity;
  if (unmatched_cost != infinity<V>())
    threshold = approximate(scaled(unmatched_cost, -dropped_bits));
  if (!(std::abs(threshold) < kMaxCost)) threshold = kInfinity;

  auto found =
      solve_cover(cover, costs, magnitude < kMaxSmallCost, threshold, partial, threads, monitor);
  if (!found) return {};
  const double limit = approximate(max_dual, -dropped_bits - 1);
  FractionalMatching<V> start{std::move(found->mates), {}};
  start.duals.reserve(graph.size());
  for (const double dual : found->duals) {
    if (!(std::abs(dual) < limit)) return {};
    start.duals.push_back(V::of(dual, dropped_bits));
  }
  return start;
}

}  // namespace bpmatch::blossom
