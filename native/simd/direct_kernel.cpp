// Invariant: every matched row's pair has its least cost + price, and in a rectangular problem the
// free columns have price zero. A search settles a new column at each step, so the whole takes at
// most rows² steps of one vectorised sweep each.
#include "simd/direct.hpp"

#include "simd/vector.hpp"

namespace bpmatch::simd::BPMATCH_ISA {
namespace {

// Calls use(column, chain) for each vector of a row. Two chains of minima hide their latency.
template <class Use>
inline void sweep(Index padded, Use&& use) {
  Index col = 0;
  for (; col + 2 * kLanes <= padded; col += 2 * kLanes) {
    use(col, 0);
    use(col + kLanes, 1);
  }
  if (col < padded) use(col, 0);
}

// The first column at which `values` gives `wanted`, or kNone.
template <class Values>
inline Index find(Index padded, double wanted, Values&& values) {
  constexpr Index kBlock = 32;  // one branch for this many columns
  for (Index first = 0; first < padded; first += kBlock) {
    const Index size = padded - first < kBlock ? padded - first : kBlock;
    unsigned hits = 0;
    for (Index k = 0; k < size; k += kLanes) hits |= bits(values(first + k) == wanted) << k;
    if (hits) return first + __builtin_ctz(hits);
  }
  return kNone;
}

class Direct {
 public:
  explicit Direct(const DirectProblem& problem) : p_(problem) {}

  bool solve() {
    for (Index col = 0; col < p_.padded; ++col) {
      p_.row_of[col] = kNone;
      p_.prices[col] = p_.taken[col] = 0;
    }
    if (p_.rows == p_.cols && p_.exit_cost == kInfinity) {
      if (!reduce_columns()) return false;
    } else {
      for (Index i = 0; i < p_.rows; ++i) {
        const double* costs = row(i);
        if (!inspect(i, costs)) return false;
        p_.col_of[i] = kNone;
        if (p_.best_costs[i] >= p_.exit_cost) continue;
        take_free(i, costs);
      }
    }
    const auto waits = [&](Index i) {
      return p_.col_of[i] == kNone && p_.best_costs[i] < p_.exit_cost;
    };
    Index free = 0, done = 0;
    for (Index i = 0; i < p_.rows; ++i) free += waits(i);
    const Offset before = sweeps;
    for (Index i = 0; i < p_.rows; ++i) {
      if (!waits(i)) continue;
      // The searches left will be no shorter than those so far.
      if ((sweeps - before) * free > p_.most_sweeps * done++ || !augment(i)) return false;
    }
    return true;
  }

  Offset sweeps = 0;

 private:
  const double* row(Index i) {
    ++sweeps;
    return row(i, 0, p_.cols);
  }

  const double* row(Index i, Index first, Index count) const {
    if (p_.fetch) p_.fetch(p_.context, i, first, count);
    return p_.matrix + i * p_.row_step;
  }

  // Finds the row's best cost, and whether the row is valid and has a way to go.
  bool inspect(Index i, const double* costs) {
    Vec low[2] = {splat(kInfinity), splat(kInfinity)};
    Mask invalid{};
    sweep(p_.padded, [&](Index col, int chain) {
      const Vec cost = load(costs + col);
      low[chain] = min(cost, low[chain]);
      invalid |= cost != cost;
    });
    const double best = p_.best_costs[i] = lowest(min(low[0], low[1]));
    return !bits(invalid) && best > -kInfinity && (best < kInfinity || p_.exit_cost < kInfinity);
  }

  void match(Index i, Index col, double cost) {
    p_.col_of[i] = col;
    p_.row_of[col] = i;
    p_.cost_of[i] = cost;
  }

  // Matches the row if a free column is as good as its best. `taken` holds the price, or infinity.
  // The difference is the one that set the price, so rounding cannot hide the match.
  void take_free(Index i, const double* costs) {
    const Vec best = splat(p_.best_costs[i]);
    const Index col =
        find(p_.padded, 0, [&](Index k) { return best - load(costs + k) - load(p_.taken + k); });
    if (col == kNone) return;
    match(i, col, costs[col]);
    p_.taken[col] = kInfinity;
  }

  // Prices each column so that some row has it among its best. Only a square problem may.
  bool reduce_columns() {
    for (Index col = 0; col < p_.padded; ++col) p_.prices[col] = -kInfinity;
    for (Index i = 0; i < p_.rows; ++i) {
      const double* costs = row(i);
      if (!inspect(i, costs)) return false;
      const Vec best = splat(p_.best_costs[i]);
      sweep(p_.padded, [&](Index col, int) {
        store(p_.prices + col, max(best - load(costs + col), load(p_.prices + col)));
      });
    }
    for (Index col = 0; col < p_.padded; ++col) {
      if (col >= p_.cols) p_.prices[col] = 0;
      if (p_.prices[col] == -kInfinity) return false;
      p_.taken[col] = p_.prices[col];
    }
    for (Index i = 0; i < p_.rows; ++i) {
      p_.col_of[i] = kNone;
      take_free(i, row(i));
    }
    for (Index col = 0; col < p_.padded; ++col) {
      if (p_.row_of[col] == kNone) p_.taken[col] = 0;
    }
    return true;
  }

  bool augment(Index root) {
    double* const distances = p_.distances;
    double* const open_prices = p_.open_prices;  // infinity once the column is settled
    const double* const taken = p_.taken;
    sweep(p_.padded, [&](Index col, int) {
      store(distances + col, splat(kInfinity));
      store(open_prices + col, load(p_.prices + col));
    });
    double offset = 0, level, exit_level = kInfinity;
    Index steps = 0, exit_step = 0, col = kNone;
    for (Index i = root;; i = p_.row_of[col]) {
      const double* costs = row(i);
      p_.visited[steps] = i;
      p_.offsets[steps] = offset;
      if (offset + p_.exit_cost < exit_level) {
        exit_level = offset + p_.exit_cost;
        exit_step = steps;
      }
      const Vec shift = splat(offset);
      Vec low[2] = {splat(kInfinity), splat(kInfinity)}, low_free[2] = {low[0], low[0]};
      sweep(p_.padded, [&](Index k, int chain) {
        const Vec through = load(costs + k) + load(open_prices + k) + shift;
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
        col =
            find(p_.padded, level, [&](Index k) { return load(distances + k) + load(taken + k); });
        break;
      }
      col = find(p_.padded, level, [&](Index k) { return load(distances + k); });
      close(col);
      p_.settled[steps] = col;
      p_.levels[steps++] = level;
      offset = level - (p_.cost_of[p_.row_of[col]] + p_.prices[col]);
    }

    if (col != kNone) {
      p_.taken[col] = kInfinity;
      flip(col, level, steps);
    } else {
      p_.col_of[p_.visited[exit_step]] = kNone;
      if (exit_step > 0) flip(p_.settled[exit_step - 1], p_.levels[exit_step - 1], exit_step - 1);
    }
    for (Index step = 0; step < steps; ++step) {
      if (level > p_.levels[step]) p_.prices[p_.settled[step]] += level - p_.levels[step];
    }
    return true;
  }

  // Stores whole vectors, since a scalar store would stall the next sweep's load.
  void close(Index col) {
    const Index first = col & -kLanes;
    const Vec wall = lane_numbers() == double(col - first) ? splat(kInfinity) : Vec{};
    store(p_.distances + first, load(p_.distances + first) + wall);
    store(p_.open_prices + first, load(p_.open_prices + first) + wall);
  }

  // Walks back from a column that one of the rows visited up to `last` reached at `distance`.
  // Finding that row again by the same sum is cheaper than recording it in every sweep.
  void flip(Index col, double distance, Index last) {
    for (Index step = 0; step <= last; ++step) {
      const Index i = p_.visited[step];
      const double cost = row(i, col, 1)[col];
      if (step < last && cost + p_.prices[col] + p_.offsets[step] != distance) continue;
      match(i, col, cost);
      if (step == 0) return;
      last = step - 1;
      col = p_.settled[last];
      distance = p_.levels[last];
      step = -1;
    }
  }

  const DirectProblem p_;
};

}  // namespace

Offset solve_direct(const DirectProblem& problem) {
  Direct direct(problem);
  return direct.solve() ? direct.sweeps : 0;
}

}  // namespace bpmatch::simd::BPMATCH_ISA
