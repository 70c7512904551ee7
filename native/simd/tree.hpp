// Kernels that search a k-d tree of priced points.
#pragma once

#include <vector>

#include "simd/distance.hpp"

namespace bpmatch::simd {

// The children of a tree's node.
inline constexpr Index kFanOut = 8;

// A brood is kFanOut sibling nodes, stored as one run of kFanOut doubles for each of these fields.
// For each column y of a node, with e = y - centre, which is within `reach` in each dimension,
//     price >= least price,   and   price + curvature * |e|^2 >= intercept + slope . e,
// where the curvature is the scale of a squared norm less the node's `bend`, and else zero. The
// intercept also allows for the rounding of a bound's terms that do not depend on the row.
struct Brood {
  static constexpr Index kLeastPrice = 0, kIntercept = kFanOut, kBend = 2 * kFanOut;
  static constexpr Index low(Index dim) { return (3 + 5 * dim) * kFanOut; }
  static constexpr Index high(Index dim) { return low(dim) + kFanOut; }
  static constexpr Index centre(Index dim) { return high(dim) + kFanOut; }
  static constexpr Index reach(Index dim) { return centre(dim) + kFanOut; }
  static constexpr Index slope(Index dim) { return reach(dim) + kFanOut; }
  static constexpr Index size(Index dims) { return low(dims); }
};

// Relative to the summed magnitudes of a bound's terms: 256 roundings, where 16 dimensions need
// under 100.
inline constexpr double kBoundMargin = 0x1p-45;
// Exceeds the error of any distance whose squares underflow.
inline constexpr double kTinyDistance = 0x1p-500;

// For each node of a brood, a value that no rounded cost + price from `point` is below.
BPMATCH_KERNEL(void brood_bounds(const Metric& metric, const double* point, const double* brood,
                                 double* out))

struct Tree {
  static constexpr int kMostLevels = 10;  // there are under 2^31 columns

  const double* broods[kMostLevels];  // by level, from that of the leaves
  int top;
  const double* panels;  // the leaves
  const Index* columns;  // of their places
  Index size;
  Index in_order;  // this many places hold the column of their own number
  bool level;      // no price was above another when the nodes were fitted
};

// Working space, which a search enlarges as it needs.
struct Room {
  std::vector<double>&costs, &values;
  std::vector<Index>& leaves;
};

struct Nearest {
  Index* cols;
  double* costs;
  Index capacity, size;
  double bound;
};

// Lists the `capacity` pairs of least cost + price; the bound is the next value. Ties are met by
// rising (place XOR `favourite`), so that equal rows spread over a run of equal columns.
BPMATCH_KERNEL(void search_tree(const Tree& tree, const Metric& metric, const double* point,
                                const double* prices, Index favourite, const Room& room,
                                Nearest& out))

}  // namespace bpmatch::simd
