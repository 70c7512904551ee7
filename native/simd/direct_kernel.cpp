// Invariant: every matched row's pair has its least cost + price, and in a rectangular problem the
// free columns have price zero. A search settles a new column at each step, so the whole takes at
// most rows² steps of one vectorised sweep each.
#include "simd/direct.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "simd/least.hpp"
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

template <class T>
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
    if (!(square && !p_.only_easy ? reduce_columns() : take_cheapest())) return false;
    Index free = 0;
    for (Index i = 0; i < p_.rows; ++i) {
      p_.waiting[free] = i;
      free += p_.col_of[i] == kNone && p_.best_costs[i] < p_.exit_cost;
    }
    // In a square problem, the searches for f rows take about f²/2 sweeps; bids at best halve f.
    const auto hopeless = [&](Offset count) {
      return square && !p_.only_easy && count * count / 2 > p_.most_sweeps;
    };
    if (hopeless(free / 2) || hopeless(free = bid(free))) return false;
    const Offset before = sweeps;
    for (Index done = 0; done < free; ++done) {
      // Late searches are the longest, but near the end it is better to go on than to start anew.
      const Offset spent = sweeps - before, wanted = spent * std::min(free, 2 * (free - done));
      if (wanted > p_.most_sweeps * done || spent > 2 * p_.most_sweeps) return false;
      if (!augment(p_.waiting[done])) return false;
    }
    return true;
  }

  Offset sweeps = 0;

 private:
  const T* row(Index i) {
    ++sweeps;
    return row(i, 0, p_.cols);
  }

  const T* row(Index i, Index first, Index count) const {
    if (p_.fetch) p_.fetch(p_.context, i, first, count);
    return static_cast<const T*>(p_.matrix) + i * p_.row_step;
  }

  // A row's last vector, if it is not whole, filled up with infinity.
  Vec tail(const T* costs) const {
#ifdef __AVX2__
    if constexpr (std::is_same_v<T, float>) {
      const __m128i lanes = _mm256_cvtpd_epi32(inside_ ? splat(-1) : Vec{});
      return inside_ ? _mm256_cvtps_pd(_mm_maskload_ps(costs + whole_, lanes)) : splat(kInfinity);
    } else {
      return inside_ ? _mm256_maskload_pd(costs + whole_, __m256i(inside_)) : splat(kInfinity);
    }
#else
    return Vec{costs[whole_], kInfinity};
#endif
  }

  // Calls use(column, costs, chain) for each vector of a row. Two chains of minima hide their
  // latency.
  template <class Use>
  void sweep(const T* costs, Use&& use) const {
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
  Index find_in(const T* costs, Hits&& hits) const {
    const Index col = find(whole_, [&](Index k) { return hits(k, load(costs + k)); });
    if (col != kNone || whole_ == p_.cols) return col;
    const unsigned found = bits(hits(whole_, tail(costs)));
    return found ? whole_ + __builtin_ctz(found) : kNone;
  }

  // Finds the row's best cost, and whether the row is valid and has a way to go.
  bool inspect(Index i, const T* costs) {
    const Upcoming next{p_.given.data + (i + 1) * p_.given_step, p_.given.item_size};
    const double best = p_.best_costs[i] = least_of(costs, p_.cols, next);
    return best > -kInfinity && (best < kInfinity || p_.exit_cost < kInfinity);
  }

  void match(Index i, Index col, double cost) {
    p_.col_of[i] = col;
    p_.row_of[col] = i;
    p_.cost_of[i] = cost;
  }

  void take(Index i, Index col, double cost) {
    match(i, col, cost);
    p_.taken[col] = kInfinity;
  }

  // Matches the row if a free column is as good as its best. `taken` holds the price, or infinity.
  // The difference is the one that set the price, so rounding cannot hide the match.
  void take_free(Index i, const T* costs) {
    const Vec best = splat(p_.best_costs[i]);
    const Index col =
        find_in(costs, [&](Index k, Vec cost) { return best - cost == load(p_.taken + k); });
    if (col != kNone) take(i, col, costs[col]);
  }

  // Gives each row a cheapest column, if one is free.
  bool take_cheapest() {
    // Clashes grow with the square of the rows so far. In an easy problem, they end at a quarter.
    constexpr Offset kLuck = 4;
    Offset clashes = 0;
    Index indifferent = 0;  // rows that probably tie on most columns, and so choose last
    for (Index i = 0; i < p_.rows; ++i) {
      const T* costs = row(i);
      if (!inspect(i, costs)) return false;
      p_.col_of[i] = kNone;
      const double best = p_.best_costs[i];
      if (!(best < p_.exit_cost)) continue;
      if (p_.only_easy && costs[p_.cols / 2] == best && costs[p_.cols - 1] == best) {
        p_.waiting[indifferent++] = i;
      } else if (const Index col = find_equal(costs, p_.cols, T(best)); p_.row_of[col] == kNone) {
        take(i, col, costs[col]);
      } else if (p_.only_easy && (++clashes - kLuck) * 4 * p_.rows > Offset(i) * i) {
        return false;
      } else {
        take_free(i, costs);
      }
    }
    for (Index k = 0; k < indifferent; ++k) take_free(p_.waiting[k], row(p_.waiting[k]));
    return true;
  }

  // Prices each column so that some row has it among its best. Only a square problem may.
  bool reduce_columns() {
    for (Index col = 0; col < p_.padded; ++col) p_.prices[col] = -kInfinity;
    for (Index i = 0; i < p_.rows; ++i) {
      const T* costs = row(i);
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
    if (p_.rows >= kLeastRowsForTies && has_ties()) match_along_ties();
    for (Index col = 0; col < p_.padded; ++col) {
      if (p_.row_of[col] == kNone) p_.taken[col] = 0;
    }
    return true;
  }

  // Lists some of the row's best columns, and returns their count. They start at the diagonal, so
  // that rows with many ties list different ones.
  Index list_ties(Index i) {
    constexpr Index kBlock = 32;
    const T* costs = row(i);
    const Vec best = splat(p_.best_costs[i]);
    Index* const list = p_.ties + i * kListedTies;
    const Index blocks = (whole_ + kBlock - 1) / kBlock;
    Index count = 0;
    for (Index step = 0, first = i / kBlock * kBlock; step < blocks && count < kListedTies;
         ++step) {
      if (first >= whole_) first = 0;
      unsigned found = 0;
      for (Index k = 0; k < kBlock && first + k < whole_; k += kLanes) {
        found |= bits(best - load(costs + first + k) == load(p_.prices + first + k)) << k;
      }
      for (; found && count < kListedTies; found &= found - 1) {
        list[count++] = first + __builtin_ctz(found);
      }
      first += kBlock;
    }
    for (Index col = whole_; col < p_.cols && count < kListedTies; ++col) {
      if (best[0] - costs[col] == p_.prices[col]) list[count++] = col;
    }
    if (count < kListedTies) list[count] = kNone;
    return count;
  }

  // Without ties, the prices of reduce_columns() leave under two best columns a row.
  bool has_ties() {
    constexpr Index kSample = 8;
    Index count = 0;
    for (Index k = 0; k < kSample; ++k) count += list_ties(k * p_.rows / kSample);
    return count > 2 * kSample;
  }

  // Breadth-first searches over the listed ties. A step there reads a few columns, not a row.
  void match_along_ties() {
    Index *const queue = p_.visited, *const parents = p_.settled, *const seen_by = p_.waiting;
    for (Index i = 0; i < p_.rows; ++i) {
      seen_by[i] = kNone;
      p_.ties[i * kListedTies] = kUnlisted;
    }
    Index search = 0;  // a failed search keeps its number: nothing that it saw can be of use
    for (Index root = 0; root < p_.rows; ++root) {
      if (p_.col_of[root] != kNone) continue;
      Index end = kNone, size = 0;
      queue[size++] = root;
      for (Index next = 0; next < size && end == kNone; ++next) {
        const Index i = queue[next], *list = p_.ties + i * kListedTies;
        if (list[0] == kUnlisted) list_ties(i);
        for (Index k = 0; k < kListedTies && list[k] != kNone && end == kNone; ++k) {
          const Index col = list[k];
          if (std::exchange(seen_by[col], search) == search) continue;
          parents[col] = i;
          if (p_.row_of[col] == kNone) {
            end = col;
          } else {
            queue[size++] = p_.row_of[col];
          }
        }
      }
      if (end == kNone) continue;
      p_.taken[end] = kInfinity;
      for (Index col = end; col != kNone;) {
        const Index i = parents[col], former = p_.col_of[i];
        match(i, col, row(i, col, 1)[col]);
        col = former;
      }
      ++search;
    }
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
    const T* costs = row(i);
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
    take(i, col, costs[col]);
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
      if (p_.only_easy && sweeps > 2 * p_.most_sweeps) return false;
      const T* costs = row(i);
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

  static constexpr Index kUnlisted = -2;

  const DirectProblem p_;
  const Index whole_;  // the columns in whole vectors
  const Mask inside_;  // the lanes of the vector after those that hold a column
};

}  // namespace

Offset solve_direct(const DirectProblem& problem) {
  const auto run = [](auto direct) { return direct.solve() ? direct.sweeps : 0; };
  return problem.floats ? run(Direct<float>(problem)) : run(Direct<double>(problem));
}

}  // namespace bpmatch::simd::BPMATCH_ISA
