// The values of ε that scaling steps down: where it starts, and when it is fine enough to finish.
#pragma once

#include "auction/scales.hpp"

namespace bpmatch {

inline constexpr int kEpsilonShift = 2;  // ε falls fourfold; eightfold is no better

// An ε below this is lost to rounding, or is much finer than the costs.
template <class V>
V least_epsilon([[maybe_unused]] const Market<V>& market, [[maybe_unused]] double quantum) {
  if constexpr (std::is_same_v<V, double>) {
    return std::max({working_magnitude(market) * 0x1p-46, quantum / 16, 0x1p-1000});
  } else {
    return V::of(__int128(2));
  }
}

// On an index, the last rows of every phase go a long way, so one phase fewer at each end saves
// time.
template <class V>
int spared_shift(const Market<V>& market) {
  return market.source.indexed() ? kEpsilonShift : 0;
}

// The prices of a `coarse` problem are off by about the depth of the candidates.
template <class V>
V first_epsilon(Market<V>& market, double quantum, bool coarse) {
  constexpr Index kMostRowsToSpare = 1 << 17;  // beyond, the larger first ε costs more scans
  const int head_start = market.rows <= kMostRowsToSpare ? spared_shift(market) : 0;
  const V least = least_epsilon(market, quantum);
  const V epsilon = std::max(scaled(remaining_gap(market), head_start), least);
  return coarse ? std::clamp(scaled(typical_depth(market), -2), least, epsilon) : epsilon;
}

// The finish is cheap once ε is about rows^-0.6 of the candidates' depth.
template <class V>
bool fine_enough(const Market<V>& market, const V& epsilon) {
  const int shift = int(0.62 * std::ilogb(market.rows) + 0.5) + 2 * market.complete();
  return scaled(epsilon, shift - spared_shift(market)) < typical_depth(market);
}

}  // namespace bpmatch
