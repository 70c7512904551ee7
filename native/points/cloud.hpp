// Sets of points: as the caller holds them, in spatial order, and packed for the kernels.
#pragma once

#include <span>
#include <vector>

#include "runtime/watch.hpp"
#include "simd/distance.hpp"

namespace bpmatch {

// Finite points, one a row, read in place.
struct Cloud {
  const double* data;
  Index size;
  Index dims;

  const double* operator[](Index i) const { return data + Offset(i) * dims; }
};

// The points in the order of a k-d tree: every aligned run of 2^k of them is one of its cells.
// O(dims * n log n), and the same on every platform.
std::vector<Index> spatial_order(const Cloud& cloud, Watch& watch);

// A copy of some points in the kernels' layout. The last point is repeated to fill the last panel.
class Panels {
 public:
  Panels(const Cloud& cloud, std::span<const Index> order, Watch& watch);

  Index count() const { return count_; }
  const double* operator[](Index panel) const { return data_.data() + panel * step_; }

 private:
  Index count_;
  Offset step_;
  std::vector<double> data_;
};

}  // namespace bpmatch
