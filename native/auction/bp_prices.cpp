#include "auction/bp_prices.hpp"

#include "numbers/precision.hpp"

namespace bpmatch {

namespace {

using namespace simd::pair;

constexpr Index kBpCandidates = 8;

// Each row's cheapest few candidates, padded with infinity, and a bound on its other values.
struct Graph {
  explicit Graph(const Market<double>& market)
      : cols(Offset(market.rows) * kBpCandidates + 1),
        values(cols.size()),
        bounds(market.bounds.begin(), market.bounds.end()) {
    std::vector<double> all(market.stride());
    for (Index i = 0; i < market.rows; ++i) {
      const Index* candidates = market.candidates(i);
      for (Index k = 0; k < market.stride(); ++k) {
        all[k] = market.costs(i)[k] + market.prices[candidates[k]];
      }
      const Offset first = Offset(i) * kBpCandidates, last = first + kBpCandidates;
      std::fill(&cols[first], &cols[last], candidates[0]);
      std::fill(&values[first], &values[last], kInfinity);
      Offset place = first;
      const double cut = market.sizes[i] > kBpCandidates ? cut_of(all) : kInfinity;
      for (Index k = 0; k < market.sizes[i] && place < last; ++k) {
        cols[place] = candidates[k];
        values[place] = all[k];
        place += all[k] < cut;
      }
      values[place] = kInfinity;
      bounds[i] = std::min(bounds[i], cut);
    }
  }

  // A value that at most kBpCandidates lie below, found by bisection.
  static double cut_of(const std::vector<double>& all) {
    double low = kInfinity, high = -kInfinity;
    for (const double value : all) {
      low = std::min(low, value);
      high = std::max(high, value < kInfinity ? value : high);
    }
    for (int step = 0; step < 4; ++step) {
      const double middle = low + (high - low) / 2;
      Pair below{};
      for (std::size_t k = 0; k < all.size(); k += 2)
        below += where(load(&all[k]) < middle, both(1));
      const Truths fits = below + swapped(below) <= kBpCandidates;
      low = choose(fits, both(middle), both(low))[0];
      high = choose(fits, both(high), both(middle))[0];
    }
    return low;
  }

  std::vector<Index> cols;
  std::vector<double> values, bounds;
};

}  // namespace

// The rule of bp/messages.hpp, on cost + price, with each row's bound as one more message to it.
std::vector<double> prices_from_bp(Market<double>& market, int iterations) {
  const Graph graph(market);
  std::vector<Pair> heard(market.cols), next(market.cols);  // each column's two lowest messages
  std::vector<double> sent(graph.cols.size(), kInfinity);
  for (int t = 0; t < iterations; ++t) {
    std::ranges::fill(next, both(kInfinity));
    for (Index i = 0; i < market.rows; ++i) {
      const Index* cols = &graph.cols[Offset(i) * kBpCandidates];
      const double* values = &graph.values[Offset(i) * kBpCandidates];
      double* out = &sent[Offset(i) * kBpCandidates];
      Pair incoming[kBpCandidates / 2], best{graph.bounds[i], kInfinity}, second = best;
      for (Index k = 0; k < kBpCandidates; k += 2) {
        const Pair a = heard[cols[k]], b = heard[cols[k + 1]];
        const Pair lowest{a[0], b[0]}, next_lowest{a[1], b[1]};
        const Pair message = incoming[k / 2] =
            load(values + k) - choose(load(out + k) == lowest, next_lowest, lowest);
        second = min(max(best, message), second);
        best = min(message, best);
      }
      second = min(min(second, swapped(second)), max(best, swapped(best)));
      best = min(best, swapped(best));
      for (Index k = 0; k < kBpCandidates; k += 2) {
        const Pair message = load(values + k) - choose(incoming[k / 2] == best, second, best);
        store(out + k, message);
        for (int lane = 0; lane < 2; ++lane) {
          Pair& inbox = next[cols[k + lane]];
          inbox = min(max(Pair{-kInfinity, inbox[0]}, both(message[lane])), inbox);
        }
      }
      market.visit();
    }
    heard.swap(next);
  }
  std::vector<double> prices(market.cols), finite;
  for (Index j = 0; j < market.cols; ++j) {
    prices[j] = -(heard[j][0] + heard[j][1]) / 2;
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
