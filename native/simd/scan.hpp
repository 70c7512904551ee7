// Kernels over one dense row.
#pragma once

#include "numbers/dtype.hpp"
#include "runtime/types.hpp"
#include "simd/dispatch.hpp"

namespace bpmatch::simd {

// pick_cheapest deals the columns into this many groups, by column modulo kGroups.
inline constexpr Index kGroups = 32;

// Picks about `wanted` < kGroups <= size columns, so that no other has cost + price < bound. Ties
// are taken cyclically from `start`. Returns their count, or kNone if the row may hold NaN or -inf.
// `work` and `picks` need size + kGroups places. Meanwhile it fetches `next` into the cache, and
// finds the least cost unless `least` is null.
BPMATCH_KERNEL(Index pick_cheapest(const double* costs, const double* prices, Index size,
                                   Index start, Index wanted, double* work, Index* picks,
                                   double& bound, double* least, Upcoming next))

// Minus infinity if the row holds NaN.
BPMATCH_KERNEL(double least_entry(const double* row, Index size))

// Converts `size` elements, `step` apart from data[first] on, to double.
BPMATCH_KERNEL(void widen(const void* data, Dtype dtype, Offset first, Offset step, Index size,
                          bool negate, double* out))

// The same for `rows` rows, which land `out_step` apart. It reads in memory order either way.
BPMATCH_KERNEL(void widen_block(const void* data, Dtype dtype, Offset first, Offset row_step,
                                Offset col_step, Index rows, Index cols, bool negate, double* out,
                                Offset out_step))

// Converts contiguous integers or floats to float. Returns false if any may have been rounded.
BPMATCH_KERNEL(bool narrow(const void* data, Dtype dtype, Offset first, Index size, bool negate,
                           float* out))

// Raises each bid to value - cost, if that is higher.
BPMATCH_KERNEL(void raise_bids(const double* costs, double value, Index size, double* bids))

// Lists the columns with cost + price + offset < min(distance, limit), and returns their count.
BPMATCH_KERNEL(Index pick_closer(const double* costs, const double* prices, const double* distances,
                                 Index size, double offset, double limit, Index* picks))

}  // namespace bpmatch::simd
