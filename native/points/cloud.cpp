#include "points/cloud.hpp"

#include <algorithm>
#include <bit>
#include <utility>

namespace bpmatch {
namespace {

using simd::kPanel;
using Keyed = std::pair<double, Index>;  // a coordinate and its point, which breaks ties

Index widest_dimension(const Cloud& cloud, std::span<const Keyed> cell, Watch& watch) {
  Index widest = 0;
  double greatest = 0;
  for (Index dim = 0; dim < cloud.dims; ++dim) {
    double low = kInfinity, high = -kInfinity;
    for (const Keyed& item : cell) {
      low = std::min(low, cloud[item.second][dim]);
      high = std::max(high, cloud[item.second][dim]);
    }
    if (high - low > greatest) greatest = high - low, widest = dim;
    watch.tick(cell.size());
  }
  return widest;
}

void split(const Cloud& cloud, std::span<Keyed> cell, Watch& watch) {
  if (cell.size() < 2) return;
  const Index dim = widest_dimension(cloud, cell, watch);
  for (Keyed& item : cell) item.first = cloud[item.second][dim];
  const std::size_t left = std::bit_floor(cell.size() - 1);
  std::nth_element(cell.begin(), cell.begin() + left, cell.end());
  split(cloud, cell.first(left), watch);
  split(cloud, cell.subspan(left), watch);
}

}  // namespace

std::vector<Index> spatial_order(const Cloud& cloud, Watch& watch) {
  std::vector<Keyed> items(cloud.size);
  for (Index i = 0; i < cloud.size; ++i) items[i].second = i;
  split(cloud, items, watch);
  std::vector<Index> order(cloud.size);
  for (Index i = 0; i < cloud.size; ++i) order[i] = items[i].second;
  return order;
}

Panels::Panels(const Cloud& cloud, std::span<const Index> order, Watch& watch)
    : count_((cloud.size + kPanel - 1) / kPanel),
      step_(Offset(kPanel) * cloud.dims),
      data_(count_ * step_) {
  for (Index place = 0; place < count_ * kPanel; ++place) {
    const double* point = cloud[order[std::min(place, cloud.size - 1)]];
    double* to = data_.data() + place / kPanel * step_ + place % kPanel;
    for (Offset dim = 0; dim < cloud.dims; ++dim) to[dim * kPanel] = point[dim];
    watch.tick(cloud.dims);
  }
}

}  // namespace bpmatch
