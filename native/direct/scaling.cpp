#include "direct/scaling.hpp"

#include "direct/bidders.hpp"
#include "direct/mend.hpp"
#include "direct/most_pairs.hpp"

namespace bpmatch::direct {
namespace {

// How far a row's next few values lie above its best, typically. Zero if all tie.
double typical_depth(const Graph& graph) {
  constexpr Index kSample = 63;
  constexpr std::size_t kNext = 2;
  std::vector<double> depths, values;
  const Side& rows = graph.rows;
  for (Index row = 0; row < graph.height; row += (graph.height + kSample - 1) / kSample) {
    values.clear();
    for (Offset e = rows.starts[row]; e < rows.starts[row + 1]; ++e) {
      values.push_back(rows.costs[e] - graph.cols.nodes[rows.neighbours[e]].dual);
    }
    if (values.empty()) continue;
    const double best = std::ranges::min(values);
    std::erase_if(values, [&](double value) { return value - best <= std::abs(best) * 0x1p-46; });
    if (values.empty()) continue;
    const auto next = values.begin() + std::min(kNext, (values.size() - 1) / 2);
    std::ranges::nth_element(values, next);
    depths.push_back(*next - best);
  }
  if (depths.empty()) return 0;
  std::ranges::nth_element(depths, depths.begin() + depths.size() / 3);
  return depths[depths.size() / 3];
}

// ε is in typical depths. The values were tuned on random, geometric, banded and real graphs of
// 10³ to 10⁶ rows, and the time changes by little within a factor of two of each.
constexpr double kFirstEpsilon = 0.25;
constexpr double kLastEpsilon = 0.05;    // over √rows: then few cycles still improve the matching
constexpr double kWholeEpsilon = 0.004;  // in units of cost; integers need none smaller
constexpr float kFall = 8, kRaise = 4;   // of ε: after a phase, and in a price war
constexpr float kMostRise = 8;           // of a price in one bid; stand-ins would drown the rest
constexpr int kPatience = 8;             // stints without halving the bidders, which make a war
constexpr int kRaisesToCheck = 2;        // before a war is suspected of being endless
constexpr int kMostRaises = 30, kMostMends = 5;

// When the last bidders of a phase are left to the searches, which are far cheaper from both ends.
struct Tail {
  double few, many;  // times √rows: the gain of a slow stint, and the most bidders to leave
  double degree;     // slow stints may make a bid for each entry of a row beyond this many
};
constexpr Tail kSquareTail{0.1, 2, 10}, kWideTail{0.01, 0.1, -30};

class Scaling {
 public:
  Scaling(Graph& graph, double depth, std::vector<Index>& unsettled)
      : graph_(graph),
        unit_(std::ldexp(1.0, -std::ilogb(depth))),
        rows_(graph, graph.rows, graph.exit_cost, unit_),
        cols_(graph, graph.cols, graph.square() ? kInfinity : 0, unit_),
        free_(unsettled),
        root_(std::sqrt(graph.height)),
        tail_(graph.square() ? kSquareTail : kWideTail),
        tail_bids_(graph.entries - Offset(tail_.degree * graph.height)) {
    least_ = float(depth * unit_ * kLastEpsilon / root_);
    if (graph.integral) least_ = std::max(least_, float(unit_ * kWholeEpsilon));
    epsilon_ = std::max(least_, float(depth * unit_ * kFirstEpsilon));
  }

  bool run() {
    rows_.choose_lines(cols_);
    for (bool first = true;; first = false) {
      // Single precision must still tell a price from that price plus ε.
      if (std::max(rows_.largest_price(), cols_.largest_price()) > epsilon_ * 0x1p20f) {
        rows_.absorb_prices();
        cols_.absorb_prices();
        rows_.choose_lines(cols_);
      }
      const Offset before = rows_.bids;
      rows_.release(cols_, epsilon_);
      if (!match(rows_, cols_, first)) return false;
      if (!graph_.square()) lower_free_columns();
      if (epsilon_ <= least_) {
        write_back();
        if (mend_duals(graph_, free_) < 2 * root_ || ++mends_ == kMostMends) return true;
        least_ /= kFall * kFall;
      }
      epsilon_ /= rows_.bids - before < graph_.height / 2 ? kFall * kFall : kFall;
      if (epsilon_ < 2 * least_) epsilon_ = least_;
    }
  }

 private:
  void lower_free_columns() {
    cols_.list_free(free_);
    if (free_.empty()) return;
    graph_.list_columns();
    cols_.clear_lines(rows_);
    former_ = cols_.seats;
    match(cols_, rows_, false);
    cols_.announce_falls(former_, rows_);
  }

  void write_back() {
    rows_.write_back();
    cols_.write_back();
  }

  bool feasible() {
    if (graph_.exit_cost < kInfinity || std::exchange(checked_, true)) return true;
    write_back();
    return grow_matching(graph_).rows.empty();
  }

  // One phase. Returns false if the rows cannot all be matched.
  bool match(Bidders& from, Bidders& to, bool first) {
    const Offset stint = graph_.height / 2 + 1;
    const double few = root_ * tail_.few, many = root_ * tail_.many;
    from.list_free(free_);
    std::size_t mark = free_.size();
    for (int slow = 0; !free_.empty();) {
      const std::size_t before = free_.size();
      const float most = kMostRise * std::max(1.f, epsilon_);
      from.bid(to, free_, epsilon_, most, tail_bids_ > 0 ? 0 : std::size_t(few), stint);
      if (double(before - free_.size()) <= few && free_.size() < many) {
        if ((tail_bids_ -= stint) < 0) break;
      } else if (2 * free_.size() <= mark) {
        mark = free_.size();
        slow = 0;
      } else if (++slow >= patience_) {
        if (++raises_ > kMostRaises) break;
        if (raises_ >= kRaisesToCheck && &from == &rows_ && !feasible()) return false;
        if (!first) patience_ *= 2;
        epsilon_ *= kRaise;
        mark = free_.size();
        slow = 0;
      }
    }
    return true;
  }

  Graph& graph_;
  const double unit_;
  Bidders rows_, cols_;
  std::vector<Index>& free_;
  LargeVector<Seat> former_;
  const double root_;
  const Tail tail_;
  float epsilon_, least_;
  Offset tail_bids_;
  int mends_ = 0, raises_ = 0, patience_ = kPatience;
  bool checked_ = false;
};

}  // namespace

bool scale(Graph& graph, std::vector<Index>& unsettled) {
  const double depth = typical_depth(graph);
  if (depth > 0x1p-900) return Scaling(graph, depth, unsettled).run();
  mend_duals(graph, unsettled);
  return true;
}

}  // namespace bpmatch::direct
