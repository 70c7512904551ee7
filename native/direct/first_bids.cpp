#include "direct/first_bids.hpp"

namespace bpmatch::direct {
namespace {

constexpr int kMostRounds = 16;         // of bids; later ones match too few rows to pay
constexpr double kStalledShare = 0.99;  // of a round's bidders, still free after it
constexpr double kCrowdedShare = 0.9;   // the same while rounds are long, and ε-scaling looms
// In cache, so many go on whatever they gain. That halves the time of some real matrices.
constexpr int kMostCachedRounds = 64;
constexpr Offset kMostCachedPasses = 2;

void bid(Graph& graph, Index row, std::vector<Index>& outbid, std::vector<Index>& left) {
  const Offset first = graph.rows.starts[row], last = graph.rows.starts[row + 1];
  graph.crew.count(last - first);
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
    graph.rows.nodes[row].dual = best;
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
  graph.share_rows([&](Index first, Index last, int) {
    const Edges edges = graph.rows;
    for (Index row = first; row < last; ++row) {
      double best = kInfinity;
      Offset choice = kNone;
      for (Offset e = edges.starts[row], end = edges.starts[row + 1]; e < end; ++e) {
        choice += (edges.neighbours[e] - choice) & -Offset(edges.costs[e] < best);
        best = edges.costs[e] < best ? edges.costs[e] : best;
      }
      graph.cheapest[row] = {best, Index(choice)};
    }
  });
  free.clear();
  Node *const rows = graph.rows.nodes.data(), *const cols = graph.cols.nodes.data();
  const double exit_cost = graph.exit_cost;
  for (Index row = 0; row < graph.height; ++row) {
    const auto [best, col] = graph.cheapest[row];
    rows[row].dual = best;
    if (best >= exit_cost) {
      if (exit_cost == kInfinity) return false;
      rows[row].dual = exit_cost;
    } else if (cols[col].mate == kNone) {
      rows[row].mate = col;
      cols[col].mate = row;
    } else {
      free.push_back(row);
    }
  }
  return true;
}

bool cheapen_free_columns(Graph& graph, std::vector<Index>& free) {
  const Offset width = graph.width;
  LargeVector<double> lowest(graph.crew.parts() * width, kInfinity);
  graph.crew.split(graph.height, [&](int part, Index first, Index last) {
    const Edges edges = graph.rows;
    double* const lows = lowest.data() + part * width;
    for (Index row = first; row < last; ++row) {
      if (width > kNodesInCache && row + 4 < last) edges.prefetch_neighbours(row + 4, lows);
      const double least = graph.cheapest[row].cost;
      for (Offset e = edges.starts[row], end = edges.starts[row + 1]; e < end; ++e) {
        double& low = lows[edges.neighbours[e]];
        const double excess = edges.costs[e] - least;
        low = excess < low ? excess : low;
      }
    }
  });
  graph.crew.count(graph.entries);
  for (Index col = 0; col < width; ++col) {
    double& low = lowest[col];
    for (int part = 1; part < graph.crew.parts(); ++part) {
      low = std::min(low, lowest[part * width + col]);
    }
    if (low == kInfinity) return false;
    graph.cols.nodes[col].dual = low;
  }
  std::erase_if(free, [&](Index row) {
    for (Offset e = graph.rows.starts[row]; e < graph.rows.starts[row + 1]; ++e) {
      const Index col = graph.rows.neighbours[e];
      const double excess = graph.rows.costs[e] - graph.cheapest[row].cost;
      if (excess != lowest[col] || graph.cols.nodes[col].mate != kNone) continue;
      graph.cols.nodes[col].mate = row;
      graph.rows.nodes[row].mate = col;
      return true;
    }
    return false;
  });
  return true;
}

void bid_in_rounds(Graph& graph, std::vector<Index>& bidders) {
  std::vector<Index> outbid, left;
  const bool large = graph.entries > kEntriesInCache;
  const Offset most_work = graph.crew.work + kMostCachedPasses * graph.entries;
  for (int round = 0; !bidders.empty(); ++round) {
    for (std::size_t k = 0; k < bidders.size(); ++k) {
      if (large && k + 12 < bidders.size()) {
        prefetch(graph.rows.starts + bidders[k + 12]);
        prefetch(&graph.rows.nodes[bidders[k + 8]]);
        graph.rows.prefetch_edges(bidders[k + 8]);
        graph.rows.prefetch_neighbours(bidders[k + 3], graph.cols.nodes.data());
      }
      bid(graph, bidders[k], outbid, left);
    }
    const double share = Index(outbid.size()) > graph.height / 16 ? kCrowdedShare : kStalledShare;
    const bool stalled = double(outbid.size()) > share * double(bidders.size());
    bidders.swap(outbid);
    outbid.clear();
    if (!large && round < kMostCachedRounds && graph.crew.work < most_work) continue;
    if (round >= kMostRounds || (stalled && round > 0)) break;
  }
  bidders.insert(bidders.begin(), left.begin(), left.end());
  for (const Index row : bidders) graph.rows.nodes[row].mate = kNone;
}

}  // namespace bpmatch::direct
