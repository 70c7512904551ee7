#include "direct/schedule.hpp"

#include "direct/first_bids.hpp"
#include "direct/locality.hpp"
#include "direct/scaling.hpp"
#include "direct/two_way.hpp"

namespace bpmatch::direct {
namespace {

constexpr Index kMostRowsInCache = 8000;
constexpr Index kRowsForScaling = 256;  // where it ties with searches, on random square graphs
constexpr double kScalingPasses = 16;   // of searches, in the time that ε-scaling takes
constexpr double kTrialPasses = 3;      // of searches, where ε-scaling is likely to be needed
constexpr double kLastPasses = 100;     // of searches; by then the general solver is the better bet

bool many(const std::vector<Index>& free, const Graph& graph) {
  return Index(free.size()) > graph.height / 8;
}

Ending match_the_rest(Graph& graph, std::vector<Index>& free) {
  if (graph.square() && many(free, graph) && !cheapen_free_columns(graph, free)) {
    return Ending::infeasible;
  }
  // With two entries a row, the graph is little more than a forest, and its paths are short.
  const bool crowded = graph.square() && many(free, graph) && graph.entries > 2 * graph.height;
  if (!crowded || graph.entries <= kEntriesInCache) {
    bid_in_rounds(graph, free);
    const bool brief = crowded && graph.height >= kRowsForScaling;
    const Ending ending = search_two_way(graph, free, brief ? kTrialPasses : kScalingPasses, true);
    if (ending != Ending::unfinished) return ending;
  }
  if (!scale(graph, free)) return Ending::infeasible;
  return search_two_way(graph, free, kLastPasses, false);
}

void copy_back(const Side& from, const std::vector<Index>& own, const std::vector<Index>& others,
               Side& to) {
  for (std::size_t k = 0; k < own.size(); ++k) {
    const Node& node = from.nodes[k];
    to.nodes[own[k]] = {.dual = node.dual, .mate = node.mate == kNone ? kNone : others[node.mate]};
  }
}

}  // namespace

Ending optimise(Graph& graph) {
  std::vector<Index> free;
  if (!take_cheapest(graph, free)) return Ending::infeasible;
  if (graph.height <= kMostRowsInCache || !many(free, graph)) return match_the_rest(graph, free);
  const std::optional<Renumbered> order = renumber(graph);
  if (!order) return match_the_rest(graph, free);
  Graph local(order->matrix, graph.exit_cost, graph.integral, graph.crew);
  take_cheapest(local, free);
  const Ending ending = match_the_rest(local, free);
  copy_back(local.rows, order->old_rows, order->old_cols, graph.rows);
  copy_back(local.cols, order->old_cols, order->old_rows, graph.cols);
  graph.mended = local.mended;
  return ending;
}

}  // namespace bpmatch::direct
