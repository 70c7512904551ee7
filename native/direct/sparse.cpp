#include "direct/sparse.hpp"

#include "direct/first_bids.hpp"
#include "direct/two_way.hpp"
#include "simd/scan.hpp"

namespace bpmatch::direct {
namespace {

constexpr Index kMostRowsInCache = 8000;  // and where the two solvers tie on random graphs

double cost_of(const Graph& graph, Index row, Index col) {
  Offset e = graph.rows.starts[row];
  while (graph.rows.neighbours[e] != col) ++e;
  return graph.rows.costs[e];
}

bool precise(const Graph& graph, double largest, double smallest, const double* chosen) {
  const bool integral = is_integer(graph.view.dtype);
  if (integral && graph.exit_cost != std::floor(graph.exit_cost)) return false;
  std::vector<double> sample;
  if (!integral && smallest < largest / kMostOverOrdinary) {
    sample.assign(chosen, chosen + graph.view.rows);
    for (Index row = 0; row < graph.view.rows; ++row) sample.push_back(graph.cheapest[row].cost);
  }
  return precise_enough(largest, integral, sample);
}

SparseAnswer answer(const Graph& graph, bool finished, const SparseArrays out) {
  const Index* const old_rows = graph.renumbered ? graph.renumbered->old_rows.data() : nullptr;
  const Index* const old_cols = graph.renumbered ? graph.renumbered->old_cols.data() : nullptr;
  const double exit_cost = graph.exit_cost;
  const double passes = double(graph.work) / double(graph.entries);
  Largest largest{exit_cost < kInfinity ? exit_cost : 0};
  for (Index col = 0; col < graph.view.cols; ++col) {
    largest.add(out.col_duals[old_cols ? old_cols[col] : col] = graph.cols.nodes[col].dual);
  }
  if (!finished) return {SparseAnswer::guessed, passes};
  Smallest smallest;
  Index pairs = 0;
  for (Index row = 0; row < graph.view.rows; ++row) {
    const Index col = graph.rows.nodes[row].mate, given = old_rows ? old_rows[row] : row;
    const double best = graph.cheapest[row].cost;
    smallest.add(best);
    if (best < exit_cost) largest.add(best);
    if (col == kNone) {
      out.col_of[given] = kNone;
      out.cost_of[given] = out.row_duals[given] = 0;
      continue;
    }
    double cost = best;
    if (col != graph.cheapest[row].col) {
      cost = cost_of(graph, row, col);
      largest.add(cost);
      smallest.add(cost);
    }
    const double dual = cost - graph.cols.nodes[col].dual;
    out.col_of[given] = old_cols ? old_cols[col] : col;
    out.cost_of[given] = cost;
    out.row_duals[given] = exit_cost < kInfinity ? std::min(dual - exit_cost, 0.0) : dual;
    ++pairs;
  }
  if (!precise(graph, largest.value(), smallest.value(), out.cost_of))
    return {SparseAnswer::guessed, passes};
  Total total;
  for (Index row = 0; row < graph.view.rows; ++row) total.add(out.cost_of[row]);
  return {SparseAnswer::solved, passes, pairs, total};
}

}  // namespace

SparseAnswer solve_sparse(const SparseView& view, double exit_cost, Watch& watch,
                          const SparseArrays& out) {
  Graph graph(view, exit_cost, watch);
  graph.rows.starts = view.starts;
  graph.rows.neighbours = view.indices;
  graph.rows.costs = static_cast<const double*>(view.data);
  LargeVector<double> widened;
  if (view.dtype != Dtype::f64 || view.negate) {
    widened.resize(graph.entries);
    BPMATCH_DISPATCH(widen)(view.data, view.dtype, 0, 1, Index(graph.entries), view.negate,
                            widened.data());
    graph.rows.costs = widened.data();
  }
  std::vector<Index> free;
  const auto many_free = [&] { return Index(free.size()) > view.rows / 8; };
  if (!take_cheapest(graph, free)) return {};
  if (view.rows > kMostRowsInCache && many_free()) {
    // In a scattered graph, searches grow much longer than ε-scaling takes.
    graph.renumbered = renumber(view, graph.rows.costs, watch);
    if (!graph.renumbered) return {};
    graph.rows.starts = graph.renumbered->starts.data();
    graph.rows.neighbours = graph.renumbered->indices.data();
    graph.rows.costs = graph.renumbered->costs.data();
    std::ranges::fill(graph.cols.nodes, Node{});
    take_cheapest(graph, free);
  }
  if (graph.square() && many_free() && !cheapen_free_columns(graph, free)) return {};
  bid_in_rounds(graph, free);
  const Searched searched = search_two_way(graph, free);
  if (searched == Searched::in_vain) return {};
  return answer(graph, searched == Searched::all, out);
}

}  // namespace bpmatch::direct
