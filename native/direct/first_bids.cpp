#include "direct/first_bids.hpp"

#include <utility>

#include "numbers/precision.hpp"

namespace bpmatch::direct {
namespace {

constexpr int kMostRounds = 16;         // of bids; later ones match too few rows to pay
constexpr double kStalledShare = 0.99;  // of a round's bidders, still free after it
constexpr Offset kEntriesInCache = 50'000;

void bid(Graph& graph, Index row, std::vector<Index>& outbid, std::vector<Index>& left) {
  const Offset first = graph.rows.starts[row], last = graph.rows.starts[row + 1];
  graph.count(last - first);
  double best = graph.exit_cost, second = kInfinity;
  Offset choice = kNone;
  for (Offset e = first; e < last; ++e) {
    const double value = graph.rows.costs[e] - graph.cols.nodes[graph.rows.neighbours[e]].dual;
    choice += (e - choice) & -Offset(value < best);
    const double larger = best > value ? best : value;
    second = second < larger ? second : larger;
    best = best < value ? best : value;
  }
  if (choice == kNone) {
    graph.rows.nodes[row].mate = kNone;
    if (best == kInfinity) left.push_back(row);
    return;
  }
  Index col = graph.rows.neighbours[choice];
  if (second == kInfinity) second = best;
  if (second == best && graph.cols.nodes[col].mate != kNone) {
    for (col = kNone; col == kNone && ++choice < last;) {
      const Node& node = graph.cols.nodes[graph.rows.neighbours[choice]];
      if (node.mate == kNone && graph.rows.costs[choice] - node.dual == best)
        col = graph.rows.neighbours[choice];
    }
    if (col == kNone) return left.push_back(row);
  }
  Node& wanted = graph.cols.nodes[col];
  if (wanted.mate != kNone) outbid.push_back(wanted.mate);
  wanted.dual -= second - best;
  wanted.mate = row;
  graph.rows.nodes[row].dual = second;
  graph.rows.nodes[row].mate = col;
}

}  // namespace

bool take_cheapest(Graph& graph, std::vector<Index>& free) {
  const Index* const cols = graph.rows.neighbours;
  const double* const costs = graph.rows.costs;
  double magnitude = graph.exit_cost < kInfinity ? std::abs(graph.exit_cost) : 0;
  const bool check = !graph.renumbered;
  free.clear();
  for (Index row = 0; row < graph.view.rows; ++row) {
    graph.count(graph.rows.starts[row + 1] - graph.rows.starts[row]);
    double best = kInfinity, sum = 0;
    Index choice = kNone, last = kNone;
    bool falls = false;
    for (Offset e = graph.rows.starts[row], end = graph.rows.starts[row + 1]; e < end; ++e) {
      choice += (cols[e] - Offset(choice)) & -Offset(costs[e] < best);
      best = costs[e] < best ? costs[e] : best;
      sum += std::abs(costs[e]);
      falls |= cols[e] <= std::exchange(last, cols[e]);
    }
    if (check && (falls || last >= graph.view.cols)) return false;
    magnitude += sum;
    graph.cheapest[row] = {best, choice};
    Node& node = graph.rows.nodes[row] = {best};
    if (best < graph.exit_cost && graph.cols.nodes[choice].mate == kNone) {
      node.mate = choice;
      graph.cols.nodes[choice].mate = row;
    } else if (best < graph.exit_cost || graph.exit_cost == kInfinity) {
      free.push_back(row);
    }
  }
  return magnitude < kLargestValue;
}

bool cheapen_free_columns(Graph& graph, std::vector<Index>& free) {
  for (Index row = 0; row < graph.view.rows; ++row) {
    const double least = graph.rows.nodes[row].dual;
    for (Offset e = graph.rows.starts[row], end = graph.rows.starts[row + 1]; e < end; ++e) {
      double& lowest = graph.cols.nodes[graph.rows.neighbours[e]].label;
      const double excess = graph.rows.costs[e] - least;
      lowest = excess < lowest ? excess : lowest;
    }
    graph.count(graph.rows.starts[row + 1] - graph.rows.starts[row]);
  }
  for (Node& node : graph.cols.nodes) {
    if ((node.dual = std::exchange(node.label, kInfinity)) == kInfinity) return false;
  }
  std::erase_if(free, [&](Index row) {
    for (Offset e = graph.rows.starts[row]; e < graph.rows.starts[row + 1]; ++e) {
      Node& node = graph.cols.nodes[graph.rows.neighbours[e]];
      if (graph.rows.costs[e] - graph.rows.nodes[row].dual != node.dual || node.mate != kNone)
        continue;
      node.mate = row;
      graph.rows.nodes[row].mate = graph.rows.neighbours[e];
      return true;
    }
    return false;
  });
  return true;
}

void bid_in_rounds(Graph& graph, std::vector<Index>& bidders) {
  std::vector<Index> outbid, left;
  const bool large = graph.entries > kEntriesInCache;
  for (int round = 0; !bidders.empty(); ++round) {
    for (std::size_t k = 0; k < bidders.size(); ++k) {
      if (large && k + 12 < bidders.size()) {
        prefetch(graph.rows.starts + bidders[k + 12]);
        prefetch(&graph.rows.nodes[bidders[k + 8]]);
        graph.rows.prefetch_edges(bidders[k + 8]);
        const Index soon = bidders[k + 3];
        for (Offset e = graph.rows.starts[soon]; e < graph.rows.starts[soon + 1]; ++e) {
          prefetch(&graph.cols.nodes[graph.rows.neighbours[e]]);
        }
      }
      bid(graph, bidders[k], outbid, left);
    }
    const bool stalled = double(outbid.size()) > kStalledShare * double(bidders.size());
    bidders.swap(outbid);
    outbid.clear();
    if (round == kMostRounds || (stalled && round > 0)) break;
  }
  bidders.insert(bidders.begin(), left.begin(), left.end());
  for (const Index row : bidders) graph.rows.nodes[row].mate = kNone;
}

}  // namespace bpmatch::direct
