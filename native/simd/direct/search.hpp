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
  for (Index step = 0; step <= last; ++step) {
    const Index i = m.p.visited[step];
    const double cost = m.row(i, col, 1)[col];
    if (step < last && cost + m.p.prices[col] + m.p.offsets[step] != distance) continue;
    m.match(i, col, cost);
    if (step == 0) return;
    last = step - 1;
    col = m.p.settled[last];
    distance = m.p.levels[last];
    step = -1;
  }
}

template <class T>
bool augment(Matrix<T>& m, Index root) {
  double* const distances = m.p.distances;
  double* const open_prices = m.p.open_prices;  // infinity once the column is settled
  const double* const taken = m.p.taken;
  for (Index col = 0; col < m.p.cols; col += kLanes) {
    store(distances + col, splat(kInfinity));
    store(open_prices + col, load(m.p.prices + col));
  }
  double offset = 0, level, exit_level = kInfinity;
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
    const Vec shift = splat(offset);
    Vec low[2] = {splat(kInfinity), splat(kInfinity)}, low_free[2] = {low[0], low[0]};
    m.sweep(costs, [&](Index k, Vec cost, int chain) {
      const Vec through = cost + load(open_prices + k) + shift;
      const Vec distance = min(through, load(distances + k));
      store(distances + k, distance);
      low[chain] = min(distance, low[chain]);
      low_free[chain] = min(distance + load(taken + k), low_free[chain]);
    });
    level = lowest(min(low[0], low[1]));
    if (!(level > -kInfinity)) return false;
    if (exit_level <= level) {
      if (exit_level == kInfinity) return false;
      level = exit_level;
      col = kNone;
      break;
    }
    if (bits(min(low_free[0], low_free[1]) == level)) {
      col = find(m.p.cols, [&](Index k) { return load(distances + k) + load(taken + k) == level; });
      break;
    }
    col = find(m.p.cols, [&](Index k) { return load(distances + k) == level; });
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
