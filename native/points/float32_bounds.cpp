#include "points/float32_bounds.hpp"

#include <algorithm>
#include <cmath>
#include <cstring>
#include <numeric>

#include "costs/shortlist.hpp"
#include "runtime/steps.hpp"
#include "runtime/thread_team.hpp"

namespace bpmatch {
namespace {

using simd::kPanel;

const Shortcut kFloat32Bounds("float32_bounds");

// In 5 dimensions the bounds save a quarter of the time, and in 10 over half. In fewer than 4, the
// k-d tree takes over at sizes too small for them to matter.
constexpr Index kMinBoundedDims = 4;
// In more dimensions, the margin for rounding is over 0.1% of a cost, so the bounds are too loose.
constexpr Index kMaxBoundedDims = 1 << 13;
// Groups are made small enough that there are this many, so that few of them hold two candidates.
constexpr Index kMinGroups = 256;
constexpr Index kMaxGroupSize = 16;
// If the points' extent is within 2^-400..2^400, the true costs neither underflow nor overflow.
constexpr int kMaxExtentExponent = 400;
// Smaller coordinates are set to zero, since subnormal products are slow. The margin allows for it.
constexpr double kNegligible = 0x1p-60;

std::vector<double> mean_of(const Cloud& cloud, Monitor& monitor) {
  std::vector<double> mean(cloud.dims);
  const double weight = 1.0 / cloud.size;
  for (Index i = 0; i < cloud.size; ++i) {
    for (Index dim = 0; dim < cloud.dims; ++dim) mean[dim] += cloud[i][dim] * weight;
    monitor.tick(cloud.dims);
  }
  return mean;
}

double extent_of(const Cloud& cloud, const std::vector<double>& centre, Monitor& monitor) {
  std::vector<double> extents(cloud.dims);  // a loop over these is vectorised, unlike a reduction
  for (Index i = 0; i < cloud.size; ++i) {
    for (Index dim = 0; dim < cloud.dims; ++dim) {
      extents[dim] = std::max(extents[dim], std::abs(cloud[i][dim] - centre[dim]));
    }
    monitor.tick(cloud.dims);
  }
  return std::ranges::max(extents);
}

// Overwrites the terms. The order is fixed, and the loop is vectorised.
double sum_by_halves(std::span<double> terms) {
  for (std::size_t size = terms.size(); size > 1; size -= size / 2) {
    for (std::size_t k = 0; k < size / 2; ++k) terms[k] += terms[size - size / 2 + k];
  }
  return terms[0];
}

float float_at(const std::byte* values, Offset place) {
  float found;
  std::memcpy(&found, values + place * sizeof found, sizeof found);
  return found;
}

}  // namespace

std::optional<Float32Bounds> Float32Bounds::of(const Cloud& x, const Cloud& y,
                                               const simd::Metric& metric, Monitor& monitor) {
  const Offset dims = metric.dims;
  const bool quadratic = metric.norm == simd::Norm::euclidean || metric.norm == simd::Norm::squared;
  if (!quadratic || dims < kMinBoundedDims || dims > kMaxBoundedDims) return {};
  if (!kFloat32Bounds.enabled()) return {};
  const std::vector<double> centre = mean_of(y, monitor);
  const double extent = std::max(extent_of(x, centre, monitor), extent_of(y, centre, monitor));
  if (!std::isnormal(extent) || std::abs(std::ilogb(extent)) > kMaxExtentExponent) return {};
  const double unit_scale = std::ldexp(0.5, -std::ilogb(extent));

  // Maximising negates the costs, and so needs the distances bounded from above.
  const double direction = metric.scale < 0 ? 1 : -1;
  std::vector<double> squares(dims);
  const auto store = [&](const double* point, float factor, float* to) {
    for (Offset dim = 0; dim < dims; ++dim) {
      const double value = (point[dim] - centre[dim]) * unit_scale;
      const float narrowed = float(value);
      to[dim] = narrowed * (std::abs(narrowed) < float(kNegligible) ? 0 : factor);
      squares[dim] = value * value;
    }
    const double square = sum_by_halves(squares);
    monitor.tick(dims);
    return float(square + direction * (dims + 8) * (0x1p-23 * square + 4 * kNegligible));
  };

  Float32Bounds bounds;
  bounds.metric_ = metric;
  bounds.cost_scale_ =
      unit_scale * (metric.norm == simd::Norm::squared ? unit_scale : 1) / std::abs(metric.scale);
  bounds.cols_ = y.size;
  bounds.group_size_ = std::clamp(y.size / kMinGroups, 1, kMaxGroupSize);
  bounds.x_.resize(x.size * dims);
  bounds.x_squares_.resize(x.size);
  for (Index i = 0; i < x.size; ++i) bounds.x_squares_[i] = store(x[i], -2, &bounds.x_[i * dims]);
  bounds.y_squares_.resize((y.size + kPanel - 1) / kPanel * kPanel);
  bounds.zeros_.resize(bounds.y_squares_.size() / bounds.group_size_ + kPanel);
  bounds.y_.resize(bounds.y_squares_.size() * dims);
  std::vector<float> points(kPanel * dims);
  for (Index first = 0; first < y.size; first += kPanel) {
    const Index count = std::min(kPanel, y.size - first);
    for (Index k = 0; k < count; ++k)
      bounds.y_squares_[first + k] = store(y[first + k], 1, &points[k * dims]);
    float* panel = &bounds.y_[first * dims];
    for (Offset dim = 0; dim < dims; ++dim) {
      for (Index k = 0; k < count; ++k) panel[dim * kPanel + k] = points[k * dims + dim];
    }
  }
  kFloat32Bounds.record();
  return bounds;
}

const std::byte* Float32Bounds::bound_rows(std::span<const Index> rows, const double* prices,
                                           Scratch<double>& scratch) const {
  const std::size_t groups = view().groups();
  const std::size_t words = rows.size() * row_bytes() / sizeof scratch.words[0];
  if (scratch.words.size() < words) scratch.words.resize(words);
  if (scratch.costs.size() < rows.size() * groups) scratch.costs.resize(rows.size() * groups);
  std::byte* values = std::as_writable_bytes(std::span(scratch.words)).data();
  BPMATCH_DISPATCH_512(float32_bounds)(metric_, view(), rows.data(), Index(rows.size()), prices,
                                       values, scratch.costs.data());
  return values;
}

void Float32Bounds::shortlist_rows(std::span<const Index> rows, const double* prices,
                                   Scratch<double>& scratch, Shortlist<double>* out) const {
  const std::byte* values = bound_rows(rows, prices, scratch);
  const Index groups = Index(view().groups());
  for (std::size_t r = 0; r < rows.size(); ++r) {
    const Row<double> minima{scratch.costs.data() + r * groups, nullptr, groups};
    shortlist(minima, zeros_.data(), 0, scratch, out[r]);
    expand_groups(values + r * row_bytes(), scratch, out[r]);
  }
}

void Float32Bounds::fill_matrix(double* out, int threads, Monitor& monitor) const {
  constexpr Index kBlock = simd::kMaxBlockRows;
  std::vector<Index> rows(x_squares_.size());
  std::iota(rows.begin(), rows.end(), 0);
  const std::vector<double> prices(cols_);
  const double to_cost = std::copysign(1 / cost_scale_, metric_.scale);
  ThreadTeam team(threads);
  std::vector<Scratch<double>> scratch(team.size());
  team.run((Index(rows.size()) + kBlock - 1) / kBlock, [&](Index task, int worker) {
    const auto rest = std::span(rows).subspan(task * kBlock);
    const auto block = rest.first(std::min<std::size_t>(kBlock, rest.size()));
    const std::byte* values = bound_rows(block, prices.data(), scratch[worker]);
    for (const Offset row : block) {
      for (Index col = 0; col < cols_; ++col)
        out[row * cols_ + col] = to_cost * float_at(values, col);
      values += row_bytes();
    }
    if (worker == 0) monitor.tick(Offset(kBlock) * cols_ * metric_.dims);
  });
}

// Replaces a shortlist of groups with a shortlist of their columns.
void Float32Bounds::expand_groups(const std::byte* values, Scratch<double>& scratch,
                                  Shortlist<double>& list) const {
  const auto value = [&](Offset col) { return float_at(values, col); };
  const std::size_t max_picks = std::size_t(list.size) * group_size_;
  if (scratch.picks.size() < max_picks) scratch.picks.resize(max_picks);
  if (scratch.values.size() < max_picks) scratch.values.resize(max_picks);
  Index *picks = scratch.picks.data(), count = 0;
  for (const Index group : std::span(list.cols, list.size)) {
    const Offset first = Offset(group - group % kPanel) * group_size_ + group % kPanel;
    const Offset end = std::min<Offset>(first + group_size_ * kPanel, cols_);
    for (Offset col = first; col < end; col += kPanel) {
      picks[count] = Index(col);
      count += value(col) < list.bound;
    }
  }
  if (count > list.capacity) {
    double* ranked = scratch.values.data();
    std::transform(picks, picks + count, ranked, value);
    std::nth_element(ranked, ranked + list.capacity, ranked + count);
    list.bound = ranked[list.capacity];
  }
  const auto below = [&](Index col) { return value(col) < list.bound; };
  list.size = Index(std::copy_if(picks, picks + count, list.cols, below) - list.cols);
  list.bound = list.bound > -simd::kMaxFloat32Price / 2 ? list.bound / cost_scale_ : -kInfinity;
}

}  // namespace bpmatch
