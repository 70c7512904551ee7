// Lower bounds on cost + price for Euclidean and squared Euclidean costs, from dot products in
// single precision.
//
// Both sets of points are centred, and scaled into [-1, 1]. Then |x - y|^2 is computed as
// |x|^2 + |y|^2 - 2 x.y, which rounding moves by less than (dims + 8) * 2^-24 * (|x|^2 + |y|^2).
// The stored squared lengths are adjusted by twice that margin, which also covers the rounding of
// the square root and of the sum with a price.
//
// The least bounds of a row are selected in two steps. The columns are divided into groups, and the
// kernel writes the minimum of each. Only the groups with the least minima are then read again.
#pragma once

#include <optional>
#include <vector>

#include "costs/source.hpp"
#include "points/cloud.hpp"
#include "runtime/large_vector.hpp"

namespace bpmatch {

class Float32Bounds {
 public:
  // Empty if the bounds would not be valid for these points, or would save no time.
  static std::optional<Float32Bounds> of(const Cloud& x, const Cloud& y, const simd::Metric& metric,
                                         Monitor& monitor);

  // For up to simd::kMaxBlockRows rows, lists the columns with the least bounds, but no costs.
  // No other column's cost + price is below a list's bound, which may be too low to be of use.
  void shortlist_rows(std::span<const Index> rows, const double* prices, Scratch<double>& scratch,
                      Shortlist<double>* out) const;

  // Writes the bound of every pair, row by row, with the sign of a distance. It is a lower bound,
  // or an upper one if the metric's scale is negative.
  void fill_matrix(double* out, int threads, Monitor& monitor) const;

 private:
  // Returns the rows' bounds as floats, in `scratch`. The groups' minima go to its `costs`.
  const std::byte* bound_rows(std::span<const Index> rows, const double* prices,
                              Scratch<double>& scratch) const;
  simd::Float32Points view() const {
    return {x_.data(), x_squares_.data(), y_.data(),  y_squares_.data(),
            cols_,     group_size_,       cost_scale_};
  }
  std::size_t row_bytes() const { return y_squares_.size() * sizeof(float); }
  void expand_groups(const std::byte* values, Scratch<double>& scratch,
                     Shortlist<double>& list) const;

  simd::Metric metric_;
  double cost_scale_;
  Index cols_, group_size_;
  LargeVector<float> x_, y_, x_squares_, y_squares_;  // as in simd::Float32Points
  std::vector<double> zeros_;                         // a price for each group
};

}  // namespace bpmatch
