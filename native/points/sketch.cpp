#include "points/sketch.hpp"

#include <algorithm>
#include <cmath>

namespace bpmatch {
namespace {

using simd::kPanel;

// At 8 dimensions a sketched scan takes as long as an exact one, at 16 two thirds, at 128 a third.
constexpr Index kFewestDims = 12;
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
    return square + direction * (dims + 8) * (0x1p-23 * square + 2 * kNegligible);
  };

  Sketch sketch;
  sketch.metric_ = metric;
  sketch.unit_squared_ = 1 / (shrink * shrink);
  sketch.x_.resize(x.size * dims);
  sketch.x_squares_.resize(x.size);
  for (Index i = 0; i < x.size; ++i) sketch.x_squares_[i] = store(x[i], &sketch.x_[i * dims], 1);
  sketch.y_squares_.resize((y.size + kPanel - 1) / kPanel * kPanel);
  sketch.y_.resize(sketch.y_squares_.size() * dims);
  for (Index j = 0; j < y.size; ++j) {
    sketch.y_squares_[j] = store(y[j], &sketch.y_[(j - j % kPanel) * dims + j % kPanel], kPanel);
  }
  return sketch;
}

void Sketch::bound(std::span<const Index> rows, double* out) const {
  const simd::Sketched x{x_.data(), x_squares_.data()}, y{y_.data(), y_squares_.data()};
  BPMATCH_DISPATCH(sketched_distances)(metric_, unit_squared_, x, rows.data(), Index(rows.size()),
                                       y, Index(y_squares_.size()), out);
}

}  // namespace bpmatch
