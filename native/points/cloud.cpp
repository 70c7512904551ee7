#include "points/cloud.hpp"

#include <algorithm>
#include <bit>
#include <numeric>
#include <utility>

#include "runtime/team.hpp"

namespace bpmatch {
namespace {

using simd::kPanel;

struct Keyed {
  double key;
  Index point;
};
using Cell = std::span<Keyed>;

// Moves the items that pass to the front, and counts them. A branch would be mispredicted.
template <class Test>
std::size_t move_ahead(Cell cell, Test&& passes) {
  std::size_t count = 0;
  for (Keyed& item : cell) {
    const Keyed moved = std::exchange(item, cell[count]);
    cell[count] = moved;
    count += passes(moved.key);
  }
  return count;
}

// Leaves the `count` least keys in front. Unlike nth_element, it does so alike on every platform.
void select_least(Cell cell, std::size_t count) {
  for (std::uint64_t random = cell.size(); count > 0 && count < cell.size();) {
    const auto draw = [&] {
      random = random * 6364136223846793005u + 1442695040888963407u;
      return cell[(random >> 32) * cell.size() >> 32].key;
    };
    const double a = draw(), b = draw(), c = draw();
    const double pivot = std::max(std::min(a, b), std::min(std::max(a, b), c));
    std::size_t ahead = move_ahead(cell, [&](double key) { return key < pivot; });
    if (ahead == 0) {
      ahead = move_ahead(cell, [&](double key) { return key == pivot; });
      if (ahead >= count) return;
    }
    cell = ahead > count ? cell.first(ahead) : cell.subspan(ahead);
    if (ahead <= count) count -= ahead;
  }
}

// A large cell is judged by a sample.
Index widest_dimension(const Cloud& cloud, Cell cell) {
  const std::size_t step = cell.size() / 512 + 1;
  Index widest = 0;
  double most = 0;
  for (Index dim = 0; dim < cloud.dims; ++dim) {
    double low = kInfinity, high = -kInfinity;
    for (std::size_t k = 0; k < cell.size(); k += step) {
      low = std::min(low, cloud[cell[k].point][dim]);
      high = std::max(high, cloud[cell[k].point][dim]);
    }
    if (high - low > most) widest = dim;
    most = std::max(most, high - low);
  }
  return widest;
}

std::size_t left_size(Cell cell) { return std::bit_floor(cell.size() - 1); }

// Halves the cell, and the parts in turn while they are larger than `least`.
void split(const Cloud& cloud, Cell cell, std::size_t least, Watch& watch) {
  if (cell.size() <= least) return;
  const Index dim = widest_dimension(cloud, cell);
  for (Keyed& item : cell) item.key = cloud[item.point][dim];
  select_least(cell, left_size(cell));
  watch.tick(Offset(cell.size()) * cloud.dims);
  split(cloud, cell.first(left_size(cell)), least, watch);
  split(cloud, cell.subspan(left_size(cell)), least, watch);
}

}  // namespace

std::vector<Index> spatial_order(const Cloud& cloud, int threads, Watch& watch) {
  constexpr std::size_t kTaskPoints = 1 << 13;  // a millisecond or two
  std::vector<Keyed> items(cloud.size);
  for (Index i = 0; i < cloud.size; ++i) items[i].point = i;
  Team team(threads);
  const std::size_t smallest = cloud.dims == 1 ? 1 : kSmallestCell;
  for (std::size_t size = std::max(std::bit_ceil(items.size()), kTaskPoints); size >= kTaskPoints;
       size /= 2) {
    team.run(Index((items.size() + size - 1) / size), [&](Index task, int worker) {
      const Cell rest = Cell(items).subspan(task * size);
      Watch none;
      split(cloud, rest.first(std::min(size, rest.size())),
            size > kTaskPoints ? size / 2 : smallest, worker ? none : watch);
    });
  }
  std::vector<Index> order(cloud.size);
  for (Index i = 0; i < cloud.size; ++i) order[i] = items[i].point;
  return order;
}

std::vector<Index> given_order(Index size) {
  std::vector<Index> order(size);
  std::iota(order.begin(), order.end(), 0);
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
