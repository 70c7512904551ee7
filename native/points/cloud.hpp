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

inline constexpr std::size_t kSmallestCell = 4;

// The points in the order of a k-d tree: every aligned run of 2^k of them, from kSmallestCell up,
// is one of its cells. Points on a line are sorted. O(dims * n log n), and the same on every
// platform and at any thread count.
std::vector<Index> spatial_order(const Cloud& cloud, int threads, Watch& watch);

std::vector<Index> given_order(Index size);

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
