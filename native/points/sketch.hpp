// Lower bounds on Euclidean or squared cost + price, from single-precision dot products.
//
// With both sets centred and scaled into [-1, 1], |x - y|^2 = |x|^2 + |y|^2 - 2 x.y. Rounding moves
// that by less than (dims + 8) * 2^-24 * (|x|^2 + |y|^2). Twice as much is folded into the stored
// squares, which also covers the root and the sum with a price. The columns fall into groups, and
// only the groups with the least bounds are read again.
#pragma once

#include <optional>
#include <vector>

#include "costs/source.hpp"
#include "points/cloud.hpp"

namespace bpmatch {

class Sketch {
 public:
  // Nothing, if the bounds would not be true or would save no time.
  static std::optional<Sketch> of(const Cloud& x, const Cloud& y, const simd::Metric& metric,
                                  Watch& watch);

  // Lists the columns of least bounds for up to kMostSketchedRows rows, without their costs. No
  // other column's value is below a list's bound, which may be too low to be of use.
  void shortlist_rows(std::span<const Index> rows, const double* prices, Scratch<double>& scratch,
                      Shortlist<double>* out) const;

 private:
  void open_groups(const std::byte* values, Scratch<double>& scratch,
                   Shortlist<double>& list) const;

  simd::Metric metric_;
  double shrink_;
  Index cols_, stack_;
  std::vector<float> x_, y_, x_squares_, y_squares_;  // as in simd::Sketched
  std::vector<double> zeros_;                         // a price for each group
};

}  // namespace bpmatch
