// The cheap ways to match most rows of a dense problem, before any search.
#pragma once

#include "simd/direct/ties.hpp"
#include "simd/least.hpp"

namespace bpmatch::simd::BPMATCH_ISA {
namespace {

// Finds the row's best cost, and whether the row is valid and has a way to go.
template <class T>
bool inspect(Matrix<T>& m, Index i, const T* costs) {
  const Upcoming next{m.p.given.data + (i + 1) * m.p.given_step, m.p.given.item_size};
  const double best = m.values[i] = m.p.best_costs[i] = least_of(costs, m.p.cols, next);
  return best > -kInfinity && (best < kInfinity || m.p.exit_cost < kInfinity);
}

// Matches the row if a free column is as good as its best. `taken` holds the price, or infinity.
// The difference is the one that set the price, so rounding cannot hide the match.
template <class T>
void take_free(Matrix<T>& m, Index i, const T* costs) {
  const Vec best = splat(m.values[i]);
  const Index col =
      m.find_in(costs, [&](Index k, Vec cost) { return equal(best - cost, load(m.p.taken + k)); });
  if (col != kNone) m.take(i, col, costs[col]);
}

// Gives each row a cheapest column, if one is free. If `picky`, gives up unless few rows clash.
template <class T>
bool take_cheapest(Matrix<T>& m, bool picky) {
  // Clashes grow with the square of the rows so far. In an easy problem, they end at a quarter.
  constexpr Offset kLuck = 4;
  Offset clashes = 0;
  Index indifferent = 0;  // rows that probably tie on most columns, and so choose last
  for (Index i = 0; i < m.p.rows; ++i) {
    const T* costs = m.row(i);
    if (!inspect(m, i, costs)) return false;
    m.p.col_of[i] = kNone;
    const double best = m.p.best_costs[i];
    if (!(best < m.p.exit_cost)) continue;
    if (m.p.only_easy && costs[m.p.cols / 2] == best && costs[m.p.cols - 1] == best) {
      m.p.waiting[indifferent++] = i;
    } else if (const Index col = find_equal(costs, m.p.cols, T(best)); m.p.row_of[col] == kNone) {
      m.take(i, col, costs[col]);
    } else if (picky && (++clashes - kLuck) * 4 * m.p.rows > Offset(i) * i) {
      return false;
    } else {
      take_free(m, i, costs);
    }
  }
  for (Index k = 0; k < indifferent; ++k) take_free(m, m.p.waiting[k], m.row(m.p.waiting[k]));
  return true;
}

// Whether most pairs cost about the same, and not hugely more than the best, as with overlaps,
// kernels, softmax and heavy tails. The columns' least costs then say nothing of their prices, and
// double the sweeps. Paths are short, even where many rows clash.
template <class T>
bool looks_capped(const Matrix<T>& m) {
  constexpr Index kLeastRows = 32, kProbes = 5;
  if (m.p.rows < kLeastRows) return false;
  Index votes = 0;
  double bests[kProbes];
  for (Index k = 0; k < kProbes && 2 * (k - votes) < kProbes; ++k) {
    const T* costs = m.row(k * m.p.rows / kProbes, 0, m.p.cols);
    const double best = bests[k] = least_of(costs, m.p.cols, {});
    if (std::count(bests, bests + k, best) > 0) return false;  // but few values do gain
    const auto [low, high] =
        std::minmax({costs[k], costs[m.p.cols / 3 + k], costs[m.p.cols - 1 - k]});
    votes += high - low <= (high - best) / 32 && high - best <= 1024 * std::abs(best);
  }
  return 2 * votes > kProbes;
}

// Returns the row that is left free, if any.
template <class T>
Index bid(Matrix<T>& m, Index i, double most) {
  const T* costs = m.row(i);
  Vec low[2] = {splat(kInfinity), splat(kInfinity)}, next[2] = {low[0], low[0]};
  m.sweep(costs, [&](Index k, Vec cost, int chain) {
    const Vec value = cost + load(m.p.prices + k);
    next[chain] = min(max(value, low[chain]), next[chain]);
    low[chain] = min(value, low[chain]);
  });
  const Vec lows = min(low[0], low[1]), nexts = min(min(next[0], next[1]), max(low[0], low[1]));
  const double best = lowest(lows);
  if (!(best < m.p.exit_cost)) return kNone;
  const unsigned winners = bits(lows == best);
  const double second = winners & (winners - 1) ? best : lowest(lows == best ? nexts : lows);
  // Among ties only a free column will do, or rows would take turns at one for nothing.
  const Index col = m.find_in(costs, [&](Index k, Vec cost) {
    const Vec value = cost + load(m.p.prices + k);
    return equal(second == best ? value + load(m.p.taken + k) : value, splat(best));
  });
  if (col == kNone) return i;
  const Index loser = m.p.row_of[col];
  if (loser != kNone) m.p.col_of[loser] = kNone;
  m.take(i, col, costs[col]);
  m.p.prices[col] += std::min(std::min(second, m.p.exit_cost) - best, most);
  return loser;
}

// Rounds of an auction with no ε, which is exact, and matches a row in fewer sweeps than a search
// while many columns are free. Returns the number of rows left waiting.
template <class T>
Index bid(Matrix<T>& m, Index free) {
  constexpr int kMostRounds = 10;
  double most = 0;  // keeps a stand-in for "forbidden" out of the prices
  for (Index i = 0; i < m.p.rows && free > 0; ++i) {
    if (m.p.best_costs[i] < m.p.exit_cost) most = std::max(most, std::abs(m.p.best_costs[i]));
  }
  for (int round = 0; round < kMostRounds && free > 0; ++round) {
    Index left = 0;
    for (Index k = 0; k < free; ++k) {
      left += (m.p.waiting[left] = bid(m, m.p.waiting[k], 16 * most)) != kNone;
    }
    if (std::exchange(free, left) == left) break;
  }
  return free;
}

}  // namespace
}  // namespace bpmatch::simd::BPMATCH_ISA
