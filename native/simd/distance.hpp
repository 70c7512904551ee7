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

// The costs from `point` to one panel, and their values: cost + the price of the place's column.
// Returns a bit for each place whose value is below `limit`.
BPMATCH_KERNEL(unsigned panel_values(const Metric& metric, const double* point, const double* panel,
                                     const Index* columns, const double* prices, double limit,
                                     double* costs, double* values))

// Room for the usual shortlist and its bound, in whole vectors.
inline constexpr Index kRanked = 20;

// Inserts the values whose bits are set into kRanked rising ones, and drops as many from the end.
BPMATCH_KERNEL(void rank_values(const double* values, unsigned chosen, double* ranked))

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

// The children of a tree's node.
inline constexpr Index kFanOut = 8;

// A brood is kFanOut sibling nodes, stored as one run of kFanOut doubles for each of these fields.
// For each column y of a node, with c the centre of the node's box,
//     price >= least price,   and   price + curvature * |y - c|^2 >= intercept + slope . (y - c).
struct Brood {
  static constexpr Index kLeastPrice = 0, kIntercept = kFanOut;
  static constexpr Index low(Index dim) { return (2 + 3 * dim) * kFanOut; }
  static constexpr Index high(Index dim) { return low(dim) + kFanOut; }
  static constexpr Index slope(Index dim) { return high(dim) + kFanOut; }
  static constexpr Index size(Index dims) { return low(dims); }
};

// For each node of a brood, a value that no rounded cost + price from `point` is below.
BPMATCH_KERNEL(void brood_bounds(const Metric& metric, const double* point, const double* brood,
                                 double* out))

}  // namespace bpmatch::simd
