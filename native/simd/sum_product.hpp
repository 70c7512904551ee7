// The messages along one row, in sum-product belief propagation. See bp/sum_product.hpp.
#pragma once

#include "runtime/types.hpp"
#include "simd/dispatch.hpp"

namespace bpmatch::simd {

// No divisor is smaller, nor any weight but zero, so products and sums stay within the doubles.
inline constexpr double kLeastWeight = 0x1p-480;

// One row's entries, each beside the sum that its column has heard.
struct SumRow {
  Index size;
  double alone;  // the weight of leaving the row unmatched
  const double* weights;
  double* messages;                              // to the columns
  const double *col_top, *col_rest, *col_scale;  // the scale is 1 / (top + rest)
};

// Writes the row's beliefs to `beliefs`, and replaces its messages. Returns whether any belief
// differs by more than `tolerance` from the one that the column drew from the old messages.
BPMATCH_KERNEL(bool pass_sums(const SumRow& row, double tolerance, double* beliefs))

// Adds each message to its column's sum.
BPMATCH_KERNEL(void add_to_sums(const double* messages, Index size, double* top, double* rest))

}  // namespace bpmatch::simd
