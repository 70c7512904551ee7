// One shortest augmenting path over whole rows. Each step settles a column, in one vectorised
// sweep.
#pragma once

#include "simd/direct/matrix.hpp"

namespace bpmatch::simd::BPMATCH_ISA {
namespace {

// Stores whole vectors, since a scalar store would stall the next sweep's load.
template <class T>
void close(Matrix<T>& m, Index col) {
  const Index first = col & -kLanes;
  const Vec wall = lane_numbers() == double(col - first) ? splat(kInfinity) : Vec{};
  store(m.p.distances + first, load(m.p.distances + first) + wall);
  store(m.p.open_prices + first, load(m.p.open_prices + first) + wall);
}

// Walks back from a column that one of the rows visited up to `last` reached at `distance`.
// Finding that row again by the same sum is cheaper than recording it in every sweep.
template <class T>
void flip(Matrix<T>& m, Index col, double distance, Index last) {
  for (Index step = last;; --step) {
    const Index i = m.p.visited[step];
    const double cost = m.row(i, col, 1)[col];
    if (step > 0 && cost + m.p.prices[col] + m.p.offsets[step] != distance) continue;
    m.match(i, col, cost);
    if (step == 0) return;
    col = m.p.settled[step - 1];
    distance = m.p.levels[step - 1];
  }
}

// Shortens the distances through a row. Returns the least, and if asked whether a free column has
// it.
template <bool kWantsFree, class T>
std::pair<double, bool> relax(Matrix<T>& m, const T* costs, double offset) {
  double* const distances = m.p.distances;
  const double *const open_prices = m.p.open_prices, *const taken = m.p.taken;
  const Vec shift = splat(offset);
  Vec low[2] = {splat(kInfinity), splat(kInfinity)}, low_free[2] = {low[0], low[0]};
  m.sweep(costs, [&](Index k, Vec cost, int chain) {
    const Vec distance = min(cost + load(open_prices + k) + shift, load(distances + k));
    store(distances + k, distance);
    low[chain] = min(distance, low[chain]);
    if constexpr (kWantsFree) low_free[chain] = min(distance + load(taken + k), low_free[chain]);
  });
  const double least = lowest(min(low[0], low[1]));
  return {least, kWantsFree && equal(min(low_free[0], low_free[1]), splat(least))};
}

// Inlined, it slows the smallest problems by 4%.
template <class T>
[[gnu::noinline]] bool augment(Matrix<T>& m, Index root) {
  double* const distances = m.p.distances;
  double* const open_prices = m.p.open_prices;  // infinity once the column is settled
  const double* const taken = m.p.taken;
  for (Index col = 0; col < m.p.cols; col += kLanes) {
    store(distances + col, splat(kInfinity));
    store(open_prices + col, load(m.p.prices + col));
  }
  bool tied = true;
  double offset = 0, level = kInfinity, exit_level = kInfinity;
  Index steps = 0, exit_step = 0, col = kNone;
  for (Index i = root;; i = m.p.row_of[col]) {
    if (m.p.only_easy && m.sweeps > 2 * m.most_sweeps) return false;
    const T* costs = m.row(i);
    m.p.visited[steps] = i;
    m.p.offsets[steps] = offset;
    if (offset + m.p.exit_cost < exit_level) {
      exit_level = offset + m.p.exit_cost;
      exit_step = steps;
    }
    // Only among ties is it worth looking for a free column, and those keep the level as it was.
    const double former = level;
    const auto [least, is_free] =
        tied ? relax<true>(m, costs, offset) : relax<false>(m, costs, offset);
    level = least;
    tied = level == former;
    if (!(level > -kInfinity)) return false;
    if (exit_level <= level) {
      if (exit_level == kInfinity) return false;
      level = exit_level;
      col = kNone;
      break;
    }
    if (is_free) {
      col = find(m.p.cols, [&](Index k) {
        return equal(load(distances + k) + load(taken + k), splat(level));
      });
      break;
    }
    col = find(m.p.cols, [&](Index k) { return equal(load(distances + k), splat(level)); });
    if (m.p.row_of[col] == kNone) break;
    close(m, col);
    m.p.settled[steps] = col;
    m.p.levels[steps++] = level;
    offset = level - (m.p.cost_of[m.p.row_of[col]] + m.p.prices[col]);
  }

  if (col != kNone) {
    m.p.taken[col] = kInfinity;
    flip(m, col, level, steps);
  } else {
    m.p.col_of[m.p.visited[exit_step]] = kNone;
    if (exit_step > 0)
      flip(m, m.p.settled[exit_step - 1], m.p.levels[exit_step - 1], exit_step - 1);
  }
  for (Index step = 0; step < steps; ++step) {
    if (level > m.p.levels[step]) m.p.prices[m.p.settled[step]] += level - m.p.levels[step];
  }
  return true;
}

}  // namespace
}  // namespace bpmatch::simd::BPMATCH_ISA
