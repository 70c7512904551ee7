// The two lowest values among a row's candidates, which is most of the work of a bid.
#pragma once

#include "runtime/types.hpp"
#include "simd/pair.hpp"

namespace bpmatch {

template <class V>
struct Offer {
  V best, second;  // values; infinity where the row has too few candidates
  Index slot;      // of the best; the first among equals
};

template <class V>
Offer<V> best_two(const V* costs, const Index* cols, const V* prices, Index size) {
  Offer<V> found{infinity<V>(), infinity<V>(), 0};
  for (Index k = 0; k < size; ++k) {
    const V value = costs[k] + prices[cols[k]];
    if (value < found.best) {
      found = {value, found.best, k};
    } else if (value < found.second) {
      found.second = value;
    }
  }
  return found;
}

// `size` is even. There is no branch on the values, as it would be mispredicted.
inline Offer<double> best_two(const double* costs, const Index* cols, const double* prices,
                              Index size) {
  using namespace simd::pair;
  Pair best = both(kInfinity), second = best, slot{}, place{0, 1};
  for (Index k = 0; k < size; k += 2, place += 2) {
    const Pair value = load(costs + k) + Pair{prices[cols[k]], prices[cols[k + 1]]};
    slot = max(slot, where(value < best, place));
    second = min(second, max(best, value));
    best = min(best, value);
  }
  const Pair other = swapped(best);
  slot += where(other < best, both(size));
  second = min(min(second, swapped(second)), max(best, other));
  return {min(best, other)[0], second[0], Index(min(slot, swapped(slot))[0])};
}

}  // namespace bpmatch
