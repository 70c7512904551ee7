// Kernels over points. A cost is a float64 sum over the dimensions in order, so that every kernel,
// and NumPy, gives it the same bits.
#pragma once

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

// Points in single precision, and their squared lengths.
struct Sketched {
  const float* coordinates;
  const double* squares;
};

// The costs that go with the sums unit_squared * (|x|^2 + |y|^2 - 2 x.y), from each of `rows` of x
// to each of the `places` of y, which is stored in panels.
BPMATCH_KERNEL(void sketched_distances(const Metric& metric, double unit_squared, const Sketched& x,
                                       const Index* rows, Index count, const Sketched& y,
                                       Index places, double* out))

}  // namespace bpmatch::simd
