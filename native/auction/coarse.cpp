#include "auction/coarse.hpp"

#include "auction/solve.hpp"
#include "costs/dense.hpp"
#include "costs/representatives.hpp"
#include "numbers/precision.hpp"
#include "simd/scan.hpp"

namespace bpmatch {
namespace {

// The coarse rows are dealt into this many hands, so that like rows are in different ones.
constexpr Index kHands = 8;

// Calls use(hand, k, scratch) for each of `count` rows. One hand's rows are on one thread.
template <class Use>
void deal_rows(const Market<double>& market, std::size_t count, Use&& use) {
  constexpr Offset kWorkWorthThreads = 400'000;
  const auto task = [&](Index hand, int worker) {
    Scratch<double> scratch;
    for (std::size_t k = hand; k < count; k += kHands) {
      use(hand, k, scratch);
      if (worker == 0) market.watch.tick(market.source.scan_work());
    }
  };
  if (Offset(count) * market.source.scan_work() >= kWorkWorthThreads) {
    return market.team.run(kHands, std::cref(task));
  }
  for (Index hand = 0; hand < kHands; ++hand) task(hand, 0);
}

// A column's price is not the most that any of these rows would pay, but a middling one of the
// hands' highest bids. Too low a price is mended by a few bids, too high a one only by raising all
// the others, and this discount is greatest where the rows are far apart and the guess is poor. On
// shifted normal points it halves the passes.
std::vector<double> implied_prices(const Market<double>& market, const std::vector<Index>& rows,
                                   const std::vector<double>& values) {
  constexpr Index kChosenBid = kHands / 2;
  const Offset cols = market.source.cols;
  std::vector<double> bids(kHands * cols, -kInfinity);
  deal_rows(market, rows.size(), [&](Index hand, std::size_t k, Scratch<double>& scratch) {
    BPMATCH_DISPATCH(raise_bids)(market.source.row(rows[k], scratch).costs, values[k], Index(cols),
                                 &bids[hand * cols]);
  });
  // Selection sort from the lowest bid up, for all the columns at once.
  for (Index last = kHands - 1; last >= kChosenBid; --last) {
    for (Index hand = 0; hand < last; ++hand) {
      double *higher = &bids[hand * cols], *lower = &bids[last * cols];
      for (Offset j = 0; j < cols; ++j) {
        const double a = higher[j], b = lower[j];
        higher[j] = a < b ? b : a;
        lower[j] = a < b ? a : b;
      }
    }
  }
  return {bids.begin() + kChosenBid * cols, bids.begin() + (kChosenBid + 1) * cols};
}

// A row or column whose few partners are not among the representatives, as where a pair is forced,
// would make the coarse problem infeasible. It may take any partner instead.
void open_if_barred(double* costs, Index lines, Offset line_step, Index size, Offset step) {
  for (Index line = 0; line < lines; ++line, costs += line_step) {
    Index k = 0;
    while (k < size && costs[k * step] == kInfinity) ++k;
    if (k < size) continue;
    for (k = 0; k < size; ++k) costs[k * step] = 0;
  }
}

// A column that few rows may take has had no bid. It gets a price at which its cheapest row wants
// it, even with the least `value` of any, unless such columns are many. Returns true if they
// outnumber the rows that may take them.
bool price_unbid(const Source<double>& source, double value, std::vector<double>& prices) {
  constexpr Index kOneIn = 16;
  std::vector<Index> unbid;
  for (Index j = 0; j < source.cols; ++j) {
    if (prices[j] == -kInfinity) unbid.push_back(j);
  }
  if (Index(unbid.size()) > source.cols / kOneIn) return false;
  std::vector<double> costs(unbid.size());
  Scratch<double> scratch;
  std::size_t takers = 0;
  for (Index i = 0; i < source.rows && !unbid.empty(); ++i) {
    source.gather(i, unbid, scratch, costs.data());
    takers += std::ranges::any_of(costs, [](double cost) { return cost != kInfinity; });
    for (std::size_t k = 0; k < unbid.size(); ++k)
      prices[unbid[k]] = std::max(prices[unbid[k]], value - costs[k]);
  }
  return takers < unbid.size();
}

// As with overlaps, kernels and softmax: to most pairs, one column is as bad as another.
bool capped(const Market<double>& market, std::span<const Index> rows) {
  constexpr Index kRows = 7, kCols = 8;
  constexpr double kMostSpread = 1. / 32, kMostHeight = 4;  // of the candidates' depth
  const std::vector<Index> cols = spread_sample(market.source.cols, kCols);
  Scratch<double> scratch;
  Index votes = 0;
  for (const Index k : spread_sample(Index(rows.size()), kRows)) {
    const Index i = rows[k];
    double costs[kCols];
    market.source.gather(i, cols, scratch, costs);
    std::ranges::sort(costs);
    const double best = market.offer(i).best, depth = market.bounds[i] - best;
    const double low = costs[kCols / 4], high = costs[kCols * 3 / 4];
    votes += high - low <= kMostSpread * depth && high - best <= kMostHeight * depth;
  }
  return 2 * votes > kRows;
}

}  // namespace

std::vector<Index> probed_rows(Market<double>& market) {
  constexpr Index kLeastRows = 100, kLeastProbed = 24;
  const Source<double>& source = market.source;
  if (source.rows < kLeastRows || source.indexed() || source.row(0, market.scratch[0]).cols)
    return {};
  // So many neighbours meet by chance in any size of problem.
  const Index count = std::max(kLeastProbed, Index(std::sqrt(source.rows)));
  return spread_sample(source.rows, count);
}

Likeness likeness_of(const Market<double>& market, std::span<const Index> rows) {
  // Measured against independent costs, which have one rival and no excess.
  constexpr double kCrowdedRivals = 3, kAlikeRivals = 1.5, kAlikeExcess = 2;
  const Offset count = Offset(rows.size());
  std::vector<std::pair<Index, Index>> wants;  // columns, and the probed rows that list them
  for (Index k = 0; k < count; ++k) {
    for (Index e = 0; e < market.sizes[rows[k]]; ++e) {
      if (market.costs(rows[k])[e] < market.exit_cost.value_or(kInfinity))
        wants.emplace_back(market.candidates(rows[k])[e], k);
    }
  }
  std::ranges::sort(wants);
  std::vector<int> shared(count * count);
  double meetings = 0, repeats = 0;
  for (std::size_t a = 0; a < wants.size(); ++a) {
    for (std::size_t b = a + 1; b < wants.size() && wants[b].first == wants[a].first; ++b) {
      ++meetings;
      repeats += shared[wants[a].second * count + wants[b].second]++;
    }
  }
  if (meetings == 0) return {};
  if (capped(market, rows)) return {.capped = true};
  // How many rows there are for each column, among the columns that a typical row wants.
  const double rivals = 2 * meetings * market.rows / double(wants.size() * wants.size());
  // How many more columns two rows that meet have in common, beyond what any two have.
  const double excess = 2 * repeats / meetings - 2 * meetings / double(count * count);
  return {rivals > kCrowdedRivals, rivals > kAlikeRivals || excess > kAlikeExcess};
}

CoarseStart coarse_start(const Market<double>& market, int max_iterations, double& passes) {
  constexpr double kMostEntries = 1 << 22;  // 32 MB
  constexpr Index kLeastCell = 4;           // 2 and 3 save as much as they cost
  const Source<double>& source = market.source;
  const Index cell =
      std::max(kLeastCell, Index(std::sqrt(double(source.rows) * source.cols / kMostEntries) + 1));
  if (source.rows < kHands * cell) return {};
  const bool square = market.cols == market.rows;
  const Representatives few = representatives(source, cell, !market.exit_cost, square, market.team);
  const Index rows = Index(few.rows.size()), cols = Index(few.cols.size());
  const LargeArray<double> costs = large_array<double>(Offset(rows) * cols);
  deal_rows(market, rows, [&](Index, std::size_t k, Scratch<double>& scratch) {
    source.gather(few.rows[k], few.cols, scratch, &costs[k * cols]);
  });
  if (!market.exit_cost) open_if_barred(costs.get(), rows, cols, cols, 1);
  if (square) open_if_barred(costs.get(), cols, 1, rows, cols);
  DenseSource coarse({costs.get(), Dtype::f64, rows, cols, cols, 1, false});
  Request<double> request;
  request.threshold = market.exit_cost;
  request.max_iterations = max_iterations;
  request.rough = true;
  Outcome<double> outcome = solve_by_auction(coarse, request, market.team, market.watch);
  passes += 2.0 / cell + outcome.passes / (cell * cell);
  if (outcome.row_duals.empty() || outcome.status == Status::imprecise) return {};

  for (double& dual : outcome.row_duals) dual += market.exit_cost.value_or(0);
  std::vector<double> prices = implied_prices(market, few.rows, outcome.row_duals);
  if (square && price_unbid(source, std::ranges::min(outcome.row_duals), prices))
    return {.prices = {}, .infeasible = true};
  const double floor = square ? std::ranges::min(prices) : 0;
  for (double& price : prices) price = std::max(price - floor, 0.0);
  if (!std::ranges::all_of(prices, [](double price) { return price < kLargestValue; })) return {};
  return {std::move(prices)};
}

}  // namespace bpmatch
