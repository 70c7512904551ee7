#include "blossom/point_tree.hpp"

#include <numeric>

namespace bpmatch::blossom {
namespace {

using simd::kPanel;

// No arc is shorter than its chord, on a sphere of a little under the Earth's radius in km.
constexpr double kLeastArcPerChord = 6371.008;

std::vector<Index> first_numbers(Index count) {
  std::vector<Index> numbers(count);
  std::iota(numbers.begin(), numbers.end(), 0);
  return numbers;
}

}  // namespace

PointTree::PointTree(const Cloud& cloud, const simd::Metric& metric, Watch& watch)
    : cloud_(cloud),
      metric_(metric),
      panels_(cloud, first_numbers(cloud.size), watch),
      leaves_(Index(std::bit_ceil(unsigned(panels_.count())))),
      boxes_(Offset(4) * leaves_ * cloud.dims) {
  for (std::size_t k = 0; k < boxes_.size(); ++k) boxes_[k] = k % 2 ? -kInfinity : kInfinity;
  const auto stretch = [](double* ends, double low, double high) {
    ends[0] = std::min(ends[0], low);
    ends[1] = std::max(ends[1], high);
  };
  for (Index v = 0; v < cloud.size; ++v) {
    for (Index dim = 0; dim < cloud.dims; ++dim) {
      stretch(box(leaves_ + v / kPanel) + 2 * dim, cloud[v][dim], cloud[v][dim]);
    }
  }
  for (Index cell = 2 * leaves_ - 1; cell > 1; --cell) {
    for (Index end = 0; end < 2 * cloud.dims; end += 2) {
      stretch(box(cell / 2) + end, box(cell)[end], box(cell)[end + 1]);
    }
  }
}

// The cost's own formula on the gaps to the box. Rounding is monotone, so this bound is exact.
double PointTree::least_cost(const double* point, Index cell) const {
  const double* ends = &boxes_[Offset(cell) * 2 * cloud_.dims];
  double sum = 0;
  for (Index dim = 0; dim < cloud_.dims; ++dim, ends += 2) {
    const double gap = std::max(std::max(ends[0] - point[dim], point[dim] - ends[1]), 0.0);
    sum += metric_.norm == simd::Norm::cityblock ? gap : gap * gap;
  }
  if (metric_.norm == simd::Norm::arc) return metric_.scale * kLeastArcPerChord * std::sqrt(sum);
  return metric_.scale * (metric_.norm == simd::Norm::euclidean ? std::sqrt(sum) : sum);
}

// Depth first, from the row's own leaf outwards. Returns the number of leaves opened.
Offset PointTree::search(Index row, const Question& question, const Cell* cells,
                         Finds& finds) const {
  struct Waiting {
    double bound;
    Index cell;
  } waiting[2 * std::numeric_limits<Index>::digits];
  const double* point = cloud_[row];
  const Index place = question.family.place(row);
  const auto bounded = [&](Index cell) {
    double bound = least_cost(point, cell) + cells[cell].price;
    if (bound < finds.cutoff()) {
      const Index first = std::min(place, cells[cell].first);
      const Index last = std::max(place, cells[cell].last);
      if (first < last) bound += question.reliefs[question.family.around(first, last)];
    }
    return Waiting{bound, cell};
  };
  int count = 0;
  const Index home = leaves_ + row / kPanel;
  for (int up = std::countr_zero(unsigned(leaves_)) - 1; up >= 0; --up) {
    waiting[count] = bounded((home >> up) ^ 1);
    count += waiting[count].bound < finds.cutoff();
  }
  waiting[count++] = {-kInfinity, home};
  Offset opened = 0;
  while (count) {
    const Waiting next = waiting[--count];
    if (!(next.bound < finds.cutoff())) continue;
    if (next.cell < leaves_) {
      Waiting far = bounded(2 * next.cell), near = bounded(2 * next.cell + 1);
      if (far.bound < near.bound) std::swap(far, near);
      waiting[count++] = far;
      waiting[count++] = near;
      continue;
    }
    double costs[kPanel];
    const Index panel = next.cell - leaves_, first = panel * kPanel;
    BPMATCH_DISPATCH(distances)(metric_, &point, 1, panels_[panel], 1, costs, 0);
    for (Index k = 0; k < std::min(kPanel, cloud_.size - first); ++k) {
      finds.offer(first + k, costs[k]);
    }
    ++opened;
  }
  return opened;
}

std::vector<Edge<double>> PointTree::price(const Question& question, Team& team,
                                           Watch& watch) const {
  std::vector<Cell> cells(2 * leaves_);
  const auto include = [](Cell& cell, const Cell& part) {
    cell = {std::min(cell.price, part.price), std::min(cell.first, part.first),
            std::max(cell.last, part.last)};
  };
  for (Index v = 0; v < cloud_.size; ++v) {
    const Index place = question.family.place(v);
    include(cells[leaves_ + v / kPanel], {question.prices[v], place, place});
  }
  for (Index cell = 2 * leaves_ - 1; cell > 1; --cell) include(cells[cell / 2], cells[cell]);
  return in_batches(question, team, [&](std::span<const Index> rows, int worker, auto& edges) {
    for (const Index row : rows) {
      Finds finds(question, row);
      const Offset opened = search(row, question, cells.data(), finds);
      finds.append_to(edges);
      if (worker == 0) watch.tick(opened * kPanel * cloud_.dims);
    }
  });
}

}  // namespace bpmatch::blossom
