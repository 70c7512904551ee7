// Lower bounds on Euclidean and squared costs, from single-precision dot products.
//
// With both sets centred and scaled into [-1, 1], |x - y|^2 = |x|^2 + |y|^2 - 2 x.y. Rounding moves
// that by less than (dims + 8) * 2^-23 * (|x|^2 + |y|^2), which is folded into the stored squares.
// A row takes a third of the operations of the exact costs, on vectors with twice the lanes.
#pragma once

#include <optional>
#include <vector>

#include "points/cloud.hpp"

namespace bpmatch {

class Sketch {
 public:
  // Nothing, if the bounds would not be true or would save no time.
  static std::optional<Sketch> of(const Cloud& x, const Cloud& y, const simd::Metric& metric,
                                  Watch& watch);

  // For each of `rows`, a bound for each place of the columns' panels.
  void bound(std::span<const Index> rows, double* out) const;

 private:
  simd::Metric metric_;
  double unit_squared_;
  std::vector<float> x_, y_;  // point by point, and in panels
  std::vector<double> x_squares_, y_squares_;
};

}  // namespace bpmatch
