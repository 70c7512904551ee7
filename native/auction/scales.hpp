// The sizes of things in a market, from which the solver picks ε. None rests on the largest entry,
// which may be a stand-in for "forbidden".
#pragma once

#include "auction/market.hpp"
#include "numbers/precision.hpp"

namespace bpmatch {

namespace scales_detail {

// Differences below this, between values of this size, are rounding.
template <class V>
V noise([[maybe_unused]] const V& value) {
  if constexpr (std::is_same_v<V, double>) return std::abs(value) * 0x1p-46;
  return V{};
}

// The value that 1 / `parts` of the others lie below; zero if there are none.
template <class V>
V lower_quantile(std::vector<V>& values, std::size_t parts) {
  if (values.empty()) return V{};
  const auto place = values.begin() + (values.size() - 1) / parts;
  std::nth_element(values.begin(), place, values.end());
  return *place;
}

}  // namespace scales_detail

// How far a row's middle candidate lies above its best, typically. Zero if all tie.
template <class V>
V typical_depth(const Market<V>& market) {
  using namespace scales_detail;
  constexpr Index kSample = 63;
  std::vector<V> depths, above;
  for (Index i = 0; i < market.rows; i += (market.rows + kSample - 1) / kSample) {
    const V best = market.offer(i).best;
    above.clear();
    for (Index k = 0; k < market.sizes[i]; ++k) {
      const V value = market.costs(i)[k] + market.prices[market.candidates(i)[k]];
      if (value - best > noise(best)) above.push_back(value - best);
    }
    if (!above.empty()) depths.push_back(lower_quantile(above, 2));
  }
  return lower_quantile(depths, 3);
}

// The gap, for each row, that a greedy completion of the matching would leave, judged from a few of
// the free rows.
template <class V>
V remaining_gap(Market<V>& market) {
  using namespace scales_detail;
  constexpr std::size_t kSample = 15;
  constexpr int kMostOverDepthShift = 16;  // beyond this, the free columns are stand-ins
  const std::vector<Index> free = market.free_rows();
  std::vector<V> gaps;
  for (std::size_t k = 0; k < free.size(); k += (free.size() + kSample - 1) / kSample) {
    const Row<V> row = market.source.row(free[k], market.scratch[0]);
    const V least = market.least_value(free[k]);
    V nearest = market.exit_cost ? *market.exit_cost + market.floor : infinity<V>();
    V furthest = least;  // serves for a sparse row with no free column
    for (Index e = 0; e < row.size; ++e) {
      if (row.costs[e] == infinity<V>()) continue;
      const V value = row.costs[e] + market.prices[row.col(e)];
      furthest = std::max(furthest, value);
      if (market.row_of[row.col(e)] == kNone) nearest = std::min(nearest, value);
    }
    const V gap = std::min(nearest, furthest) - least;
    if (gap > noise(least)) gaps.push_back(gap);
  }
  if (gaps.empty()) return V{};
  V gap = lower_quantile(gaps, 2);
  if (const V depth = typical_depth(market); depth > V{}) {
    gap = std::min(gap, scaled(depth, kMostOverDepthShift));
  }
  return scaled(gap, std::ilogb(double(free.size()) / market.rows));
}

// The greatest magnitude among the prices and the rows' costs, chosen or else best.
inline double largest_magnitude(const Market<double>& market) {
  Largest largest{0};
  for (const double price : market.prices) largest.add(price);
  for (Index i = 0; i < market.rows; ++i) {
    const bool matched = market.col_of[i] != kNone;
    largest.add(matched ? market.cost_of[i] : market.costs(i)[market.offer(i).slot]);
  }
  return largest.value();
}

// The magnitude at which most rows' values are rounded: a far outlier's cost affects its row alone.
inline double working_magnitude(const Market<double>& market) {
  constexpr Index kSample = 31;
  constexpr double kMostOverTypical = 0x1p10;
  std::vector<double> sizes;
  for (Index i = 0; i < market.rows; i += market.rows / kSample + 1) {
    const double cost = market.col_of[i] != kNone ? market.cost_of[i] : market.costs(i)[0];
    if (cost != 0) sizes.push_back(std::abs(cost));
  }
  const double largest = largest_magnitude(market);
  if (sizes.empty()) return largest;
  const double usual = scales_detail::lower_quantile(sizes, 2) * kMostOverTypical;
  return std::min(largest, std::max(usual, std::ranges::max(market.prices)));
}

// What to add to the prices so that the multiples of `quantum` fall into their widest gap.
inline double shift_into_gap(std::span<const double> prices, double quantum) {
  std::vector<double> rests;
  for (const double price : prices) rests.push_back(price - whole_value(price, quantum));
  std::ranges::sort(rests);
  double widest = 0, middle = 0, previous = rests.back() - quantum;
  for (const double rest : rests) {
    if (rest - previous > widest) {
      widest = rest - previous;
      middle = previous + widest / 2;
    }
    previous = rest;
  }
  return quantum - middle;
}

// Lowers the least price to zero, and rounds the prices down to a grid on which sums with the costs
// are exact, where there is one. The bounds follow. For integer costs, tight rows stay tight.
inline void put_prices_on_grid(Market<double>& market, double quantum) {
  const double base = market.cols > market.rows
                          ? market.floor
                          : *std::min_element(market.prices.begin(), market.prices.end());
  market.floor = 0;
  if (quantum > 0) {
    // Rows that are tight to within ε stay so unless the cut between two multiples parts their
    // prices, so it goes where there are none. That needs a finer margin than whole_price's.
    const bool fine = largest_magnitude(market) < 0x1p30 * quantum;
    const double shift = fine ? shift_into_gap(market.prices, quantum) : 0;
    const double lift = shift + quantum * (fine ? 0x1p-18 : 0.125);
    const auto whole = [&](double price) { return whole_value(price + lift, quantum); };
    const double whole_base = whole(base);
    for (double& price : market.prices) price = whole(price) - whole_base;
    for (double& bound : market.bounds) bound = whole_value(bound + shift, quantum) - whole_base;
    return market.reprice();
  }
  for (double& price : market.prices) price -= base;
  const double largest = std::max(working_magnitude(market), 0x1p-960);
  const double grid = std::ldexp(1.0, std::ilogb(largest) - 52);
  double fall = 0;
  for (double& price : market.prices) {
    const double before = std::exchange(price, whole_value(price, grid));
    fall = std::max(fall, before - price);
  }
  for (double& bound : market.bounds) bound = bound - base - fall;
  market.reprice();
}

}  // namespace bpmatch
