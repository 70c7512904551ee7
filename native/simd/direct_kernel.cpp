// Invariant: every matched row's pair has its least cost + price, and in a rectangular problem the
// free columns have price zero. A search settles a new column at each step, so the whole takes at
// most rows² steps of one vectorised sweep each.
#include "simd/direct.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "runtime/prefetch.hpp"
#include "simd/vector.hpp"

namespace bpmatch::simd::BPMATCH_ISA {
namespace {

// The first of `count` columns at which `hits` has a true lane, or kNone.
template <class Hits>
inline Index find(Index count, Hits&& hits) {
  constexpr Index kBlock = 32;  // one branch for this many columns
  for (Index first = 0; first < count; first += kBlock) {
    const Index size = count - first < kBlock ? count - first : kBlock;
    unsigned found = 0;
    for (Index k = 0; k < size; k += kLanes) found |= bits(hits(first + k)) << k;
    if (found) return first + __builtin_ctz(found);
  }
  return kNone;
}

class Direct {
 public:
  explicit Direct(const DirectProblem& problem)
      : p_(problem),
        whole_(p_.cols / kLanes * kLanes),
        inside_(lane_numbers() < double(p_.cols - whole_)) {}

  bool solve() {
    for (Index col = 0; col < p_.padded; ++col) {
      p_.row_of[col] = kNone;
      p_.prices[col] = p_.taken[col] = 0;
    }
    const bool square = p_.rows == p_.cols && p_.exit_cost == kInfinity;
    if (square) {
      if (!reduce_columns()) return false;
    } else {
      for (Index i = 0; i < p_.rows; ++i) {
        const double* costs = row(i);
        if (!inspect(i, costs)) return false;
        p_.col_of[i] = kNone;
        if (p_.best_costs[i] < p_.exit_cost) take_free(i, costs);
      }
    }
    Index free = 0;
    for (Index i = 0; i < p_.rows; ++i) {
      p_.waiting[free] = i;
      free += p_.col_of[i] == kNone && p_.best_costs[i] < p_.exit_cost;
    }
    // In a square problem, the searches for f rows take about f²/2 sweeps; bids at best halve f.
    const auto hopeless = [&](Offset count) {
      return square && count * count / 2 > p_.most_sweeps;
    };
    if (hopeless(free / 2) || hopeless(free = bid(free))) return false;
    const Offset before = sweeps;
    for (Index done = 0; done < free; ++done) {
      // The searches left will be no shorter than those so far.
      if ((sweeps - before) * free > p_.most_sweeps * done) return false;
      if (!augment(p_.waiting[done])) return false;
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

  // A row's last vector, if it is not whole, filled up with infinity.
  Vec tail(const double* costs) const {
#ifdef __AVX2__
    return inside_ ? _mm256_maskload_pd(costs + whole_, __m256i(inside_)) : splat(kInfinity);
#else
    return Vec{costs[whole_], kInfinity};
#endif
  }

  // Calls use(column, costs, chain) for each vector of a row. Two chains of minima hide their
  // latency.
  template <class Use>
  void sweep(const double* costs, Use&& use) const {
    Index col = 0;
    for (; col + 2 * kLanes <= whole_; col += 2 * kLanes) {
      use(col, load(costs + col), 0);
      use(col + kLanes, load(costs + col + kLanes), 1);
    }
    if (col < whole_) use(col, load(costs + col), 0);
    if (whole_ < p_.cols) use(whole_, tail(costs), 1);
  }

  // The first column at which hits(column, costs) has a true lane, or kNone.
  template <class Hits>
  Index find_in(const double* costs, Hits&& hits) const {
    const Index col = find(whole_, [&](Index k) { return hits(k, load(costs + k)); });
    if (col != kNone || whole_ == p_.cols) return col;
    const unsigned found = bits(hits(whole_, tail(costs)));
    return found ? whole_ + __builtin_ctz(found) : kNone;
  }

  // Finds the row's best cost, and whether the row is valid and has a way to go.
  bool inspect(Index i, const double* costs) {
    Vec low[2] = {splat(kInfinity), splat(kInfinity)};
    Mask invalid{};
    const char* next = p_.given.data + (i + 1) * p_.given_step;
    sweep(costs, [&](Index col, Vec cost, int chain) {
      if (chain == 0) prefetch(next + col * p_.given.item_size);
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
        find_in(costs, [&](Index k, Vec cost) { return best - cost == load(p_.taken + k); });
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
      sweep(costs, [&](Index col, Vec cost, int) {
        store(p_.prices + col, max(best - cost, load(p_.prices + col)));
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

  // Rounds of an auction with no ε, which is exact, and matches a row in fewer sweeps than a search
  // while many columns are free. Returns the number of rows left waiting.
  Index bid(Index free) {
    constexpr int kMostRounds = 10;
    double most = 0;  // keeps a stand-in for "forbidden" out of the prices
    for (Index i = 0; i < p_.rows && free > 0; ++i) {
      if (p_.best_costs[i] < p_.exit_cost) most = std::max(most, std::abs(p_.best_costs[i]));
    }
    for (int round = 0; round < kMostRounds && free > 0; ++round) {
      Index left = 0;
      for (Index k = 0; k < free; ++k) {
        left += (p_.waiting[left] = bid(p_.waiting[k], 16 * most)) != kNone;
      }
      if (std::exchange(free, left) == left) break;
    }
    return free;
  }

  // Returns the row that is left free, if any.
  Index bid(Index i, double most) {
    const double* costs = row(i);
    Vec low[2] = {splat(kInfinity), splat(kInfinity)}, next[2] = {low[0], low[0]};
    sweep(costs, [&](Index k, Vec cost, int chain) {
      const Vec value = cost + load(p_.prices + k);
      next[chain] = min(max(value, low[chain]), next[chain]);
      low[chain] = min(value, low[chain]);
    });
    const Vec lows = min(low[0], low[1]), nexts = min(min(next[0], next[1]), max(low[0], low[1]));
    const double best = lowest(lows);
    if (!(best < p_.exit_cost)) return kNone;
    const unsigned winners = bits(lows == best);
    const double second = winners & (winners - 1) ? best : lowest(lows == best ? nexts : lows);
    // Among ties only a free column will do, or rows would take turns at one for nothing.
    const Index col = find_in(costs, [&](Index k, Vec cost) {
      const Vec value = cost + load(p_.prices + k);
      return (second == best ? value + load(p_.taken + k) : value) == best;
    });
    if (col == kNone) return i;
    const Index loser = p_.row_of[col];
    if (loser != kNone) p_.col_of[loser] = kNone;
    match(i, col, costs[col]);
    p_.taken[col] = kInfinity;
    p_.prices[col] += std::min(std::min(second, p_.exit_cost) - best, most);
    return loser;
  }

  bool augment(Index root) {
    double* const distances = p_.distances;
    double* const open_prices = p_.open_prices;  // infinity once the column is settled
    const double* const taken = p_.taken;
    for (Index col = 0; col < p_.cols; col += kLanes) {
      store(distances + col, splat(kInfinity));
      store(open_prices + col, load(p_.prices + col));
    }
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
      sweep(costs, [&](Index k, Vec cost, int chain) {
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
        col =
            find(p_.cols, [&](Index k) { return load(distances + k) + load(taken + k) == level; });
        break;
      }
      col = find(p_.cols, [&](Index k) { return load(distances + k) == level; });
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
  const Index whole_;  // the columns in whole vectors
  const Mask inside_;  // the lanes of the vector after those that hold a column
};

}  // namespace

Offset solve_direct(const DirectProblem& problem) {
  Direct direct(problem);
  return direct.solve() ? direct.sweeps : 0;
}

}  // namespace bpmatch::simd::BPMATCH_ISA
