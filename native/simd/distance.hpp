// Kernels over points. A cost is a float64 sum over the dimensions in order, so that every kernel,
// and NumPy, gives it the same bits.
#pragma once

#include <cstddef>

#include "runtime/types.hpp"
#include "simd/dispatch.hpp"

namespace bpmatch::simd {

// `arc` is the great-circle distance in km between unit vectors, whose lengths may be off by 2^-50.
enum class Norm { euclidean, squared, cityblock, arc };

// The cost of a pair is scale * norm(x - y). The scale is a power of two, negative to maximise.
struct Metric {
  Norm norm;
  double scale;
  Index dims;
  double ceiling = kInfinity;  // a tree passes over the pairs that cost more
};

// Points are stored in panels of this many: all first coordinates, then all second ones, and so on.
inline constexpr Index kPanel = 16;

// The costs from each of `count` points to those of some panels. Rows of `out` are `stride` apart.
BPMATCH_KERNEL(void distances(const Metric& metric, const double* const* points, Index count,
                              const double* panels, Index panel_count, double* out, Offset stride))

// The costs from `point` to those listed of `others`, which are stored point by point.
BPMATCH_KERNEL(void listed_distances(const Metric& metric, const double* point,
                                     const double* others, const Index* listed, Index count,
                                     double* out))

// Points in single precision, and their squared lengths. Those of x are stored one by one, times
// -2, and those of y in panels.
struct Sketched {
  const float *x, *x_squares, *y, *y_squares;
  Index cols;
  Index stack;    // of panels: one place in each of them makes a group
  double shrink;  // from a cost or a price to the sketch's units

  Offset panels() const { return (Offset(cols) + kPanel - 1) / kPanel; }
  Offset groups() const { return (panels() + stack - 1) / stack * kPanel; }
};

// Prices beyond this many of a sketch's units count as this.
inline constexpr double kMostSketchedPrice = 0x1p100;

inline constexpr Index kMostSketchedRows = 16;

// For each of `rows`, writes a float for each place of the panels to `values`: the cost that goes
// with the sum |x|^2 + |y|^2 - 2 x.y, plus a little less than the price. The least of each group
// goes to `minima`.
BPMATCH_KERNEL(void sketched_values(const Metric& metric, const Sketched& sketch, const Index* rows,
                                    Index count, const double* prices, std::byte* values,
                                    double* minima))

}  // namespace bpmatch::simd
