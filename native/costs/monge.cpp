#include "costs/monge.hpp"

#include <algorithm>
#include <array>
#include <utility>

#include "numbers/precision.hpp"

namespace bpmatch {
namespace {

using Ends = std::array<Index, 2>;
using Ranked = std::pair<double, Index>;

constexpr double kTieRounding = 0x1p-49;  // of the four costs in Monge's inequality

// The two outermost columns of a sample that has the property in some order, and not just by ties.
std::optional<Ends> ends_of_sample(const Source<double>& source, Scratch<double>& scratch) {
  constexpr Index kSize = 6, kLeastStrict = 3;
  Index picked[kSize];
  double costs[kSize][kSize];
  Largest largest{0};
  for (Offset k = 0; k < kSize; ++k) picked[k] = Index((3 * k + 1) * source.cols / (3 * kSize));
  for (Index k = 0; k < kSize; ++k) {
    const Index row = Index(Offset(3 * k + 1) * source.rows / (3 * kSize));
    source.gather(row + source.rows / (3 * kSize), picked, scratch, costs[k]);
    for (const double cost : costs[k]) largest.add(cost);
  }
  if (!(largest.value() < kLargestValue)) return {};
  std::array<Ranked, kSize> rows, cols, gaps;
  double widest = 0;
  for (Index a = 0; a < kSize; ++a) {
    for (Index b = 0; b < a; ++b) {
      double low = kInfinity, high = -kInfinity;
      for (Index k = 0; k < kSize; ++k) {
        gaps[k] = {costs[a][k] - costs[b][k], k};
        low = std::min(low, gaps[k].first);
        high = std::max(high, gaps[k].first);
      }
      if (high - low > widest) cols = gaps;
      widest = std::max(widest, high - low);
    }
  }
  if (widest == 0) return {};
  std::ranges::sort(cols);
  const Index first = cols.front().second, last = cols.back().second;
  for (Index k = 0; k < kSize; ++k) rows[k] = {costs[k][first] - costs[k][last], k};
  std::ranges::sort(rows);
  Index strict = 0;
  for (Index i = 1; i < kSize; ++i) {
    const double *upper = costs[rows[i - 1].second], *lower = costs[rows[i].second];
    for (Index j = 1; j < kSize; ++j) {
      const Index left = cols[j - 1].second, right = cols[j].second;
      const double gain = (upper[right] - upper[left]) - (lower[right] - lower[left]);
      if (gain < -kTieRounding * largest.value()) return {};
      strict += gain > kTieRounding * largest.value();
    }
  }
  if (strict < kLeastStrict) return {};
  return Ends{picked[first], picked[last]};
}

// Ranks each side by how much it prefers one end of the other side. Nodes beyond an end tie, as
// with distances, so the ends move outwards until they stop. Each round halves the rest, on
// average.
bool rank_nodes(const Source<double>& source, Ends ends, std::vector<Ranked>& rows,
                std::vector<Ranked>& cols, Scratch<double>& scratch) {
  constexpr int kMostRounds = 32;
  double width = 0;
  Scratch<double> other;
  for (int round = 0; round < kMostRounds; ++round) {
    Largest largest{0};
    for (Index i = 0; i < source.rows; ++i) {
      double two[2];
      source.gather(i, ends, scratch, two);
      rows[i] = {two[0] - two[1], i};
      largest.add(rows[i].first);
    }
    const auto [top, bottom] = std::ranges::minmax(rows);
    const double* upper = source.row(top.second, scratch).costs;
    const double* lower = source.row(bottom.second, other).costs;
    for (Index j = 0; j < source.cols; ++j) {
      cols[j] = {upper[j] - lower[j], j};
      largest.add(cols[j].first);
    }
    if (!(largest.value() < kLargestValue)) return false;
    const auto [left, right] = std::ranges::minmax(cols);
    const Ends former = std::exchange(ends, {left.second, right.second});
    const double wider = right.first - left.first;
    if (ends == former || wider <= std::exchange(width, wider) * (1 + 0x1p-44)) break;
  }
  for (auto* side : {&rows, &cols}) {
    if (side->front() > side->back()) std::ranges::reverse(*side);
    if (!std::ranges::is_sorted(*side)) std::ranges::sort(*side);
  }
  return true;
}

}  // namespace

std::vector<Index> order_along_line(const Source<double>& source) {
  Scratch<double> scratch;
  const std::optional<Ends> ends = ends_of_sample(source, scratch);
  if (!ends) return {};
  std::vector<Ranked> rows(source.rows), cols(source.cols);
  if (!rank_nodes(source, *ends, rows, cols, scratch)) return {};
  std::vector<Index> order;
  for (const auto* side : {&rows, &cols}) {
    for (const Ranked& node : *side) order.push_back(node.second);
  }
  return order;
}

std::optional<OrderedGuess> guess_by_order(const Source<double>& source, double quantum) {
  const Index size = source.rows;
  if (size < kLeastOrderedRows || size != source.cols) return {};
  Scratch<double> scratch;
  const std::optional<Ends> ends = ends_of_sample(source, scratch);
  if (!ends) return {};
  std::vector<Ranked> rows(size), cols(size);
  if (!rank_nodes(source, *ends, rows, cols, scratch)) return {};

  OrderedGuess guess{std::vector<Index>(size), std::vector<double>(size), std::vector<double>(size),
                     0};
  Largest largest{0};
  Total price;
  double least_step = 0, overlap = 0;  // the step to this column that keeps the former row away
  for (Index k = 0; k < size; ++k) {
    const Index i = rows[k].second;
    const Index near[] = {cols[std::max(k, 1) - 1].second, cols[k].second,
                          cols[std::min(k + 1, size - 1)].second};
    double costs[3];
    source.gather(i, near, scratch, costs);
    const double most_step = costs[0] - costs[1], step = (least_step + most_step) / 2;
    overlap = std::max(overlap, least_step - most_step);
    price.add(quantum > 0 ? whole_value(step, quantum) : step);
    least_step = costs[1] - costs[2];
    guess.col_of[i] = near[1];
    largest.add(guess.cost_of[i] = costs[1]);
    largest.add(guess.prices[near[1]] = price.sum + price.lost);
  }
  guess.rounding = quantum > 0 ? 0 : largest.value() * 0x1p-45;
  if (!(largest.value() < kLargestValue) || overlap > guess.rounding) return {};
  const double lowest = std::ranges::min(guess.prices);
  for (double& each : guess.prices) each -= lowest;
  return guess;
}

}  // namespace bpmatch
