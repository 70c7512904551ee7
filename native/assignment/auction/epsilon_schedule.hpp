// The schedule of ε-scaling: the first ε, its decrease, and the ε at which scaling may stop.
//
// The usual schedule starts from the range of the costs, and ends below 1/n for integers. This one
// starts from an estimate of the duality gap, which a big M does not inflate. It ends as soon as
// augmenting paths can finish cheaply.
#pragma once

#include "assignment/auction/scales.hpp"

namespace bpmatch {

// Each phase divides ε by 2^this. Dividing by eight is no faster.
inline constexpr int kEpsilonShift = 2;

// A smaller ε would be lost to rounding, or be much finer than the differences between costs.
template <class V>
V min_epsilon([[maybe_unused]] const AssignmentState<V>& state, [[maybe_unused]] double quantum) {
  if constexpr (std::is_same_v<V, double>) {
    return std::max({working_magnitude(state) * kValueRounding, quantum / 16, 0x1p-1000});
  } else {
    return V::of(__int128(2));
  }
}

// With a spatial index, the last few rows of every phase set off long chains of bids. So it is
// quicker to make both the first ε and the last one larger by one phase's factor.
template <class V>
int index_epsilon_shift(const AssignmentState<V>& state) {
  return state.source.indexed() ? kEpsilonShift : 0;
}

// If the prices' error is known, it is 2^-error_shift times the spread of the candidates.
template <class V>
V first_epsilon(AssignmentState<V>& state, double quantum, std::optional<int> error_shift) {
  // With more rows, the larger first ε costs more scans than it saves.
  constexpr Index kMaxRowsForLargerEpsilon = 1 << 17;
  const int shift = state.rows <= kMaxRowsForLargerEpsilon ? index_epsilon_shift(state) : 0;
  const V least = min_epsilon(state, quantum);
  const V epsilon = std::max(scaled(estimated_gap_per_row(state), shift), least);
  if (!error_shift) return epsilon;
  return std::clamp(scaled(candidate_spread(state), -*error_shift), least, epsilon);
}

// Whether a price war among this many rows may show that ε is too small. A few rows may instead
// need the only pairs that connect two parts of the graph, and no ε helps bids to find those. For
// them ε stays below the chosen costs, or else the prices would outgrow the precision of doubles.
template <class V>
bool war_may_raise_epsilon(const AssignmentState<V>& state, Offset free_rows, const V& epsilon) {
  constexpr Offset kMaxRowsPerFreeRow = 256;
  constexpr int kMinCostOverEpsilonShift = 6;
  if (free_rows * kMaxRowsPerFreeRow >= state.rows) return true;
  const V least = scaled(epsilon, kMinCostOverEpsilonShift);
  for (Index i = 0; i < state.rows; ++i) {
    const V& cost = state.cost_of[i];
    if (state.col_of[i] != kNone && (least < cost || cost < -least)) return true;
  }
  return false;
}

// Augmenting paths finish cheaply once ε is about rows^-0.6 times the spread of the candidates. If
// rows need no scans, a phase costs less, and one more is run.
template <class V>
bool is_small_enough_to_finish(const AssignmentState<V>& state, const V& epsilon) {
  const int shift = int(0.62 * std::ilogb(state.rows) + 0.5) +
                    (state.all_pairs_are_candidates() ? kEpsilonShift : 0);
  return scaled(epsilon, shift - index_epsilon_shift(state)) < candidate_spread(state);
}

}  // namespace bpmatch
