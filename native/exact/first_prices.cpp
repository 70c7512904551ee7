#include "exact/first_prices.hpp"

#include <random>

#include "costs/dense.hpp"
#include "exact/solver.hpp"

namespace bpmatch {

namespace {

// One node from each run of `step`. The random choice within a run avoids periods in the input.
std::vector<Index> sample(Index size, Index step) {
  std::minstd_rand random;
  std::vector<Index> nodes(size / step);
  for (Index k = 0; k < Index(nodes.size()); ++k) nodes[k] = k * step + Index(random() >> 8) % step;
  return nodes;
}

}  // namespace

std::vector<double> prices_from_sample(const Market<double>& market, int max_iterations,
                                       double& passes) {
  constexpr double kMostSampleEntries = 1 << 22;  // 32 MB
  constexpr Index kLeastStep = 4;                 // 2 and 3 save as much as they cost
  const Source<double>& source = market.source;
  const Index step = std::max(
      kLeastStep, Index(std::sqrt(double(source.rows) * source.cols / kMostSampleEntries) + 1));
  const std::vector<Index> rows = sample(source.rows, step), cols = sample(source.cols, step);
  if (rows.empty()) return {};
  Scratch<double> scratch;
  std::vector<double> costs;
  costs.reserve(rows.size() * cols.size());
  for (const Index i : rows) {
    const Row<double> row = source.row(i, scratch);
    if (row.cols) return {};
    for (const Index col : cols) costs.push_back(row.costs[col]);
    market.watch.tick(source.scan_work());
  }
  DenseSource coarse({costs.data(), Dtype::f64, Index(rows.size()), Index(cols.size()),
                      Offset(cols.size()), 1, false});
  Request<double> request;
  request.threshold = market.exit_cost;
  request.max_iterations = max_iterations;
  request.rough = true;
  const Outcome<double> outcome =
      Solver<double>(coarse, request, market.team, market.watch).solve();
  passes += 2.0 / step + outcome.passes / (step * step);
  if (outcome.row_duals.empty() || outcome.status == Status::imprecise) return {};

  // The lowest price at which no sampled row would rather have the column.
  std::vector<double> prices(source.cols, market.cols > market.rows ? 0 : -kInfinity);
  for (std::size_t k = 0; k < rows.size(); ++k) {
    const Row<double> row = source.row(rows[k], scratch);
    const double value = outcome.row_duals[k] + market.exit_cost.value_or(0);
    for (Index j = 0; j < row.size; ++j) prices[j] = std::max(prices[j], value - row.costs[j]);
    market.watch.tick(source.scan_work());
  }
  const double least = *std::min_element(prices.begin(), prices.end());
  if (!(least > -kLargestValue)) return {};
  if (market.cols == market.rows) {
    for (double& price : prices) price -= least;
  }
  return prices;
}

// The rule of bp/messages.hpp, on cost + price, with each row's bound as one more message to it.
std::vector<double> prices_from_bp(Market<double>& market, int iterations) {
  struct Inbox {
    double best = kInfinity, second = kInfinity;
  };
  std::vector<Inbox> heard(market.cols, Inbox{0, 0}), next(market.cols);
  std::vector<double> sent(Offset(market.rows) * market.stride(), kInfinity);
  std::vector<double> incoming(market.stride());
  for (int t = 0; t < iterations; ++t) {
    std::fill(next.begin(), next.end(), Inbox{});
    for (Index i = 0; i < market.rows; ++i) {
      const Index* cols = market.candidates(i);
      const double* costs = market.costs(i);
      double* out = sent.data() + Offset(i) * market.stride();
      double best = market.bounds[i], second = best;
      const Index size = market.sizes[i];
      for (Index k = 0; k < size; ++k) {
        const Inbox& inbox = heard[cols[k]];
        const double level = (&inbox.best)[out[k] == inbox.best];
        incoming[k] = costs[k] + market.prices[cols[k]] - level;
        second = std::min(second, std::max(best, incoming[k]));
        best = std::min(best, incoming[k]);
      }
      const double levels[2] = {best, second};
      for (Index k = 0; k < size; ++k) {
        out[k] = costs[k] + market.prices[cols[k]] - levels[incoming[k] == best];
        Inbox& inbox = next[cols[k]];
        inbox.second = std::min(inbox.second, std::max(inbox.best, out[k]));
        inbox.best = std::min(inbox.best, out[k]);
      }
      market.visit();
    }
    heard.swap(next);
  }
  std::vector<double> prices(market.cols), finite;
  for (Index j = 0; j < market.cols; ++j) {
    prices[j] = -(heard[j].best + heard[j].second) / 2;
    if (std::abs(prices[j]) < kLargestValue) finite.push_back(prices[j]);
  }
  if (finite.empty()) return {};
  constexpr double kOutliers = 0.01;  // at either end; the messages of a few columns run away
  const auto quantile = [&](double share) {
    const auto place = finite.begin() + std::ptrdiff_t(double(finite.size()) * share);
    std::nth_element(finite.begin(), place, finite.end());
    return *place;
  };
  const double low = quantile(kOutliers), high = quantile(1 - kOutliers);
  for (Index j = 0; j < market.cols; ++j) {
    prices[j] = market.prices[j] + (prices[j] > low ? std::min(prices[j], high) - low : 0);
  }
  return prices;
}

}  // namespace bpmatch
