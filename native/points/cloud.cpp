#include "points/cloud.hpp"

#include <algorithm>
#include <bit>
#include <utility>

namespace bpmatch {
namespace {

using simd::kPanel;
using Keyed = std::pair<double, Index>;  // a coordinate and its point, which breaks ties

class Splitter {
 public:
  Splitter(const Cloud& cloud, Watch& watch)
      : cloud_(cloud), watch_(watch), low_(cloud.dims), high_(cloud.dims) {}

  void split(std::span<Keyed> cell) {
    if (cell.size() < 2) return;
    const Index dim = widest_dimension(cell);
    for (Keyed& item : cell) item.first = cloud_[item.second][dim];
    const std::size_t left = std::bit_floor(cell.size() - 1);
    std::nth_element(cell.begin(), cell.begin() + left, cell.end());
    split(cell.first(left));
    split(cell.subspan(left));
  }

 private:
  Index widest_dimension(std::span<const Keyed> cell) {
    std::copy_n(cloud_[cell[0].second], cloud_.dims, low_.begin());
    high_ = low_;
    for (const Keyed& item : cell.subspan(1)) {
      const double* point = cloud_[item.second];
      for (Index dim = 0; dim < cloud_.dims; ++dim) {
        const double low = low_[dim], high = high_[dim], value = point[dim];
        low_[dim] = std::min(low, value);
        high_[dim] = std::max(high, value);
      }
      watch_.tick(cloud_.dims);
    }
    Index widest = 0;
    for (Index dim = 1; dim < cloud_.dims; ++dim) {
      if (high_[dim] - low_[dim] > high_[widest] - low_[widest]) widest = dim;
    }
    return widest;
  }

  const Cloud& cloud_;
  Watch& watch_;
  std::vector<double> low_, high_;
};

}  // namespace

std::vector<Index> spatial_order(const Cloud& cloud, Watch& watch) {
  std::vector<Keyed> items(cloud.size);
  for (Index i = 0; i < cloud.size; ++i) items[i].second = i;
  Splitter(cloud, watch).split(items);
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
