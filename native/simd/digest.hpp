// Kernels over a row of 16-bit levels; see costs/digest.hpp.
#pragma once

#include <cstdint>

#include "numbers/dtype.hpp"
#include "runtime/types.hpp"
#include "simd/dispatch.hpp"

namespace bpmatch::simd {

using Level = std::int16_t;

// Rows of levels are padded with kTopLevel to a multiple of kLevelChunk.
inline constexpr Level kTopLevel = 0x7fff;
inline constexpr Index kLevelChunk = 64;

BPMATCH_KERNEL(double least_sum(const double* a, const double* b, Index size))

// Each level is (a + b − base) · scale, rounded down, or kTopLevel. Returns the least a + b; if
// that is below `base`, the levels mean nothing.
BPMATCH_KERNEL(double quantise(const double* a, const double* b, Index size, double base,
                               double scale, Level* levels))

// Picks about `wanted` < 32 columns: all whose two levels add up to less than `limit`. Returns
// their count, or kNone if it is over `most` or the limit would reach kTopLevel. `picks` needs
// `most` places, and `work` size / 32. Meanwhile it fetches `next` into the cache.
BPMATCH_KERNEL(Index pick_lowest(const Level* a, const Level* b, Index size, Index wanted,
                                 Index most, std::uint64_t* work, Index* picks, int& limit,
                                 const Level* next))

}  // namespace bpmatch::simd
