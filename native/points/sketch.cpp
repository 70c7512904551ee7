#include "points/sketch.hpp"

#include <algorithm>
#include <cmath>
#include <cstring>

#include "costs/shortlist.hpp"

namespace bpmatch {
namespace {

using simd::kPanel;

// In 5 dimensions a sketch saves a quarter of the time, and in 10 over half. Below this, the tree
// takes over too soon for it to matter.
constexpr Index kFewestDims = 4;
// Groups hold up to this many columns. There are at least so many groups, where the columns allow,
// so that few hold two candidates.
constexpr Index kMostStack = 16, kFewestGroups = 256;
// Beyond this, the allowance for rounding is over 0.1% of a cost, and rules out little.
constexpr Index kMostDims = 1 << 13;
// Units within 2^-400..2^400 keep underflow and overflow in float64 out of the argument.
constexpr int kMostExponent = 400;
// Smaller coordinates are dropped, and allowed for, since subnormal products are slow.
constexpr double kNegligible = 0x1p-60;

std::vector<double> mean_of(const Cloud& cloud, Watch& watch) {
  std::vector<double> mean(cloud.dims);
  for (Index i = 0; i < cloud.size; ++i) {
    for (Index dim = 0; dim < cloud.dims; ++dim) mean[dim] += cloud[i][dim] / cloud.size;
    watch.tick(cloud.dims);
  }
  return mean;
}

double reach_of(const Cloud& cloud, const std::vector<double>& centre, Watch& watch) {
  double reach = 0;
  for (Index i = 0; i < cloud.size; ++i) {
    for (Index dim = 0; dim < cloud.dims; ++dim) {
      reach = std::max(reach, std::abs(cloud[i][dim] - centre[dim]));
    }
    watch.tick(cloud.dims);
  }
  return reach;
}

}  // namespace

std::optional<Sketch> Sketch::of(const Cloud& x, const Cloud& y, const simd::Metric& metric,
                                 Watch& watch) {
  const Offset dims = metric.dims;
  const bool quadratic = metric.norm == simd::Norm::euclidean || metric.norm == simd::Norm::squared;
  if (!quadratic || dims < kFewestDims || dims > kMostDims) return {};
  const std::vector<double> centre = mean_of(y, watch);
  const double reach = std::max(reach_of(x, centre, watch), reach_of(y, centre, watch));
  if (!std::isnormal(reach) || std::abs(std::ilogb(reach)) > kMostExponent) return {};
  const double shrink = std::ldexp(0.5, -std::ilogb(reach));

  // Maximising negates the costs, and so needs the distances bounded from above.
  const double direction = metric.scale < 0 ? 1 : -1;
  const auto store = [&](const double* point, float* to, Index step) {
    double square = 0;
    for (Offset dim = 0; dim < dims; ++dim) {
      const double value = (point[dim] - centre[dim]) * shrink;
      to[dim * step] = std::abs(value) < kNegligible ? 0 : float(value);
      square += value * value;
    }
    watch.tick(dims);
    return float(square + direction * (dims + 8) * (0x1p-23 * square + 4 * kNegligible));
  };

  Sketch sketch;
  sketch.metric_ = metric;
  sketch.shrink_ =
      shrink * (metric.norm == simd::Norm::squared ? shrink : 1) / std::abs(metric.scale);
  sketch.cols_ = y.size;
  sketch.stack_ = std::clamp(y.size / kFewestGroups, 1, kMostStack);
  sketch.x_.resize(x.size * dims);
  sketch.x_squares_.resize(x.size);
  for (Index i = 0; i < x.size; ++i) sketch.x_squares_[i] = store(x[i], &sketch.x_[i * dims], 1);
  for (float& coordinate : sketch.x_) coordinate *= -2;
  sketch.y_squares_.resize((y.size + kPanel - 1) / kPanel * kPanel);
  sketch.zeros_.resize(sketch.y_squares_.size() / sketch.stack_ + kPanel);
  sketch.y_.resize(sketch.y_squares_.size() * dims);
  for (Index j = 0; j < y.size; ++j) {
    sketch.y_squares_[j] = store(y[j], &sketch.y_[(j - j % kPanel) * dims + j % kPanel], kPanel);
  }
  return sketch;
}

void Sketch::shortlist_rows(std::span<const Index> rows, const double* prices,
                            Scratch<double>& scratch, Shortlist<double>* out) const {
  const simd::Sketched view{
      x_.data(), x_squares_.data(), y_.data(), y_squares_.data(), cols_, stack_, shrink_};
  const Index groups = Index(view.groups());
  const std::size_t row_bytes = y_squares_.size() * sizeof(float);
  const std::size_t words = rows.size() * row_bytes / sizeof scratch.words[0];
  if (scratch.words.size() < words) scratch.words.resize(words);
  if (scratch.costs.size() < rows.size() * groups) scratch.costs.resize(rows.size() * groups);
  std::byte* values = std::as_writable_bytes(std::span(scratch.words)).data();
  BPMATCH_DISPATCH_512(sketched_values)(metric_, view, rows.data(), Index(rows.size()), prices,
                                        values, scratch.costs.data());
  for (std::size_t r = 0; r < rows.size(); ++r) {
    const Row<double> minima{scratch.costs.data() + r * groups, nullptr, groups};
    shortlist(minima, zeros_.data(), 0, scratch, out[r]);
    open_groups(values + r * row_bytes, scratch, out[r]);
  }
}

// Turns a list of groups into one of columns.
void Sketch::open_groups(const std::byte* values, Scratch<double>& scratch,
                         Shortlist<double>& list) const {
  const auto value = [&](Offset col) {
    float found;
    std::memcpy(&found, values + col * sizeof found, sizeof found);
    return found;
  };
  const std::size_t most = std::size_t(list.size) * stack_;
  if (scratch.picks.size() < most) scratch.picks.resize(most);
  if (scratch.values.size() < most) scratch.values.resize(most);
  Index *picks = scratch.picks.data(), count = 0;
  for (const Index group : std::span(list.cols, list.size)) {
    const Offset first = Offset(group - group % kPanel) * stack_ + group % kPanel;
    const Offset end = std::min<Offset>(first + stack_ * kPanel, cols_);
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
  list.bound = list.bound > -simd::kMostSketchedPrice / 2 ? list.bound / shrink_ : -kInfinity;
}

}  // namespace bpmatch
