// First prices for a square problem, in which every column must be taken.
#pragma once

#include <span>

#include "numbers/precision.hpp"
#include "simd/direct/start.hpp"

namespace bpmatch::simd::BPMATCH_ISA {
namespace {

// Prices each column so that no row gets it for less than value_of(row, costs), and one row for
// just that. Returns false if a row's value is infinite, or if no row may take a column.
template <class T, class Value>
bool price_columns(Matrix<T>& m, double* prices, Value&& value_of) {
  for (Index col = 0; col < m.p.padded; ++col) prices[col] = -kInfinity;
  for (Index i = 0; i < m.p.rows; ++i) {
    const T* costs = m.row(i);
    const Vec value = splat(value_of(i, costs));
    if (value[0] == kInfinity) return false;
    m.sweep(costs, [&](Index col, Vec cost, int) {
      store(prices + col, max(value - cost, load(prices + col)));
    });
  }
  for (Index col = 0; col < m.p.padded; ++col) {
    if (col >= m.p.cols) prices[col] = 0;
    if (prices[col] == -kInfinity) return false;
  }
  return true;
}

// Whether some columns are dear to all rows, by the correlation among a few rows.
template <class T>
bool columns_differ(const Matrix<T>& m) {
  constexpr Index kRows = 8, kCols = 24, kLeastRows = 64;
  // Repricing takes two passes. It saves up to two thirds of the time, on low-rank costs and seats.
  constexpr double kLeastCorrelation = 0.2;
  if (m.p.rows < kLeastRows) return false;
  // Steps of the golden ratio, since even ones may fall in with a pattern.
  const auto place = [&](Index k) { return (k * 40'503 + 9'000) % 65'536 * m.p.rows / 65'536; };
  Index cols[kCols];
  for (Index k = 0; k < kCols; ++k) cols[k] = place(k);
  double sums[kCols] = {}, within = 0, between = 0;
  for (Index r = 0; r < kRows; ++r) {
    const T* costs = m.row(place(kCols + r), 0, m.p.cols);
    double mean = 0, squares = 0;
    for (const Index col : cols) mean += costs[col];
    for (Index k = 0; k < kCols; ++k) {
      const double deviation = costs[cols[k]] - mean * (1. / kCols);
      sums[k] += deviation;
      squares += deviation * deviation;
    }
    within += squares;
  }
  for (const double sum : sums) between += sum * sum;
  return between > within * (1 + kLeastCorrelation * (kRows - 1));
}

// Each column's mean cost, negated, from zero downwards. Returns false if one is too large.
template <class T>
bool guess_by_means(Matrix<T>& m, double* guess) {
  std::fill_n(guess, m.p.padded, 0);
  for (Index i = 0; i < m.p.rows; ++i) {
    const Vec value = splat(m.values[i]);
    m.sweep(m.row(i), [&](Index col, Vec cost, int) {
      store(guess + col, load(guess + col) + (value - cost));
    });
  }
  const auto [lowest, highest] = std::ranges::minmax(std::span(guess, m.p.cols));
  if (!(lowest > -kLargestValue)) return false;
  // Integers need whole prices, and ties among whole floats then stay ties.
  const bool whole =
      std::all_of(guess, guess + m.p.cols, [](double x) { return x == std::floor(x); });
  for (Index col = 0; col < m.p.padded; ++col) {
    const double mean = col < m.p.cols ? (guess[col] - highest) / m.p.rows : 0;
    guess[col] = whole ? std::floor(mean) : mean;
  }
  return true;
}

// If columns differ, each row's best cost is that of a popular column, and says little of its
// value. Values reckoned against the columns' means are kept if they give a clearly better bound.
template <class T>
void reprice_by_means(Matrix<T>& m) {
  double *const guess = m.p.distances, *const prices = m.p.open_prices, *const values = m.p.offsets;
  if (!guess_by_means(m, guess)) return;
  const bool priced = price_columns(m, prices, [&](Index i, const T* costs) {
    Vec low[2] = {splat(kInfinity), splat(kInfinity)};
    m.sweep(costs, [&](Index col, Vec cost, int chain) {
      low[chain] = min(cost + load(guess + col), low[chain]);
    });
    return values[i] = lowest(min(low[0], low[1])) + 0.0;
  });
  double gain = 0;
  for (Index k = 0; k < m.p.rows; ++k) {
    gain += (values[k] - m.values[k]) - (prices[k] - m.p.prices[k]);
  }
  // Stand-ins between groups move the prices far, at the cost of precision, and gain nothing by it.
  const double deepest = *std::min_element(prices, prices + m.p.cols);
  if (!priced || !(gain > -deepest / 8)) return;
  std::copy_n(prices, m.p.padded, m.p.prices);
  std::copy_n(values, m.p.rows, m.values);
  *m.p.deepest_price = deepest;
}

// Leaves each column among the best of some row, and matches rows to those.
template <class T>
bool reduce_columns(Matrix<T>& m) {
  const auto best = [&](Index i, const T* costs) {
    return inspect(m, i, costs) ? m.values[i] : kInfinity;
  };
  if (!price_columns(m, m.p.prices, best)) return false;
  if (columns_differ(m)) reprice_by_means(m);
  for (Index col = 0; col < m.p.padded; ++col) m.p.taken[col] = m.p.prices[col];
  for (Index i = 0; i < m.p.rows; ++i) {
    m.p.col_of[i] = kNone;
    take_free(m, i, m.row(i));
  }
  for (Index col = 0; col < m.p.padded; ++col) {
    if (m.p.row_of[col] == kNone) m.p.taken[col] = 0;
  }
  return true;
}

}  // namespace
}  // namespace bpmatch::simd::BPMATCH_ISA
