#include "points/tree.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>
#include <utility>

namespace bpmatch {
namespace {

using simd::Brood;
using simd::kFanOut;
using simd::kPanel;
using Lanes = std::array<double, kPanel>;  // one running value for each place of a panel

// A dimension that the others explain but for this share gets no slope, which would be noise.
constexpr double kLeastPivot = 1e-9;

double least(const Lanes& lanes) { return *std::min_element(lanes.begin(), lanes.end()); }
double sum(const Lanes& lanes) { return std::accumulate(lanes.begin(), lanes.end(), 0.0); }

// Inverts a scatter matrix in place by Gauss-Jordan steps, leaving out dependent dimensions.
void invert(double* matrix, Index size) {
  const auto at = [&](Index r, Index c) -> double& { return matrix[r * size + c]; };
  double diagonal[PriceTree::kMostDims];
  for (Index k = 0; k < size; ++k) diagonal[k] = at(k, k);
  for (Index k = 0; k < size; ++k) {
    const double pivot = at(k, k);
    if (!(pivot > kLeastPivot * diagonal[k])) {
      for (Index c = 0; c < size; ++c) at(k, c) = at(c, k) = 0;
      continue;
    }
    at(k, k) = 1;
    for (Index c = 0; c < size; ++c) at(k, c) /= pivot;
    for (Index r = 0; r < size; ++r) {
      if (r == k) continue;
      const double factor = std::exchange(at(r, k), 0);
      for (Index c = 0; c < size; ++c) at(r, c) -= factor * at(k, c);
    }
  }
}

}  // namespace

PriceTree::PriceTree(const Cloud& cloud, const simd::Metric& metric, Watch& watch)
    : dims_(cloud.dims),
      curvature_(metric.norm == simd::Norm::squared ? metric.scale : 0),
      on_sphere_(metric.norm == simd::Norm::arc),
      order_(spatial_order(cloud, watch)),
      leaves_(cloud, order_, watch) {
  order_.resize(leaves_.count() * kPanel, Index(order_.back()));
  prices_.resize(order_.size());
  heights_.resize(order_.size());
  for (Index span = 1; levels_.empty() || levels_.back().nodes > kFanOut; span *= kFanOut) {
    const Index count = (leaves_.count() + span - 1) / span;
    Level& level = levels_.emplace_back(Level{count, span, {}, {}});
    level.broods.resize(Offset(count + kFanOut - 1) / kFanOut * Brood::size(dims_));
    level.regressions.resize(Offset(count) * dims_ * (dims_ + 1));
    for (Index k = 0; k < count; ++k) {
      measure(node(level, k));
      watch.tick(Offset(span) * kPanel * dims_ * dims_);
    }
  }
}

// As in the kernel, to the bit: the plane is relative to this point.
double PriceTree::Node::centre(Index dim) const {
  const double low = fields[Brood::low(dim)], high = fields[Brood::high(dim)];
  return low + 0.5 * (high - low);
}

PriceTree::Node PriceTree::node(Level& level, Index k) const {
  double* regression = level.regressions.data() + Offset(k) * dims_ * (dims_ + 1);
  return {k * level.span, std::min((k + 1) * level.span, leaves_.count()),
          level.broods.data() + Offset(k / kFanOut) * Brood::size(dims_) + k % kFanOut, regression,
          regression + dims_};
}

// Finds the box, and the part of the least-squares fit that does not depend on the prices.
void PriceTree::measure(const Node& node) const {
  const auto for_points = [&](auto&& use) {
    for (Index leaf = node.first; leaf < node.last; ++leaf) {
      for (Index k = 0; k < kPanel; ++k) use(leaves_[leaf] + k);
    }
  };
  const double count = double(node.last - node.first) * kPanel;
  for (Index a = 0; a < dims_; ++a) {
    double low = kInfinity, high = -kInfinity, total = 0;
    for_points([&](const double* y) {
      low = std::min(low, y[a * kPanel]);
      high = std::max(high, y[a * kPanel]);
    });
    node.fields[Brood::low(a)] = low;
    node.fields[Brood::high(a)] = high;
    const double centre = node.centre(a);
    for_points([&](const double* y) { total += y[a * kPanel] - centre; });
    node.mean[a] = total / count;
    for (Index b = 0; b <= a; ++b) {
      const double other = node.centre(b);
      double scatter = 0;
      for_points([&](const double* y) {
        scatter += (y[a * kPanel] - centre - node.mean[a]) * (y[b * kPanel] - other - node.mean[b]);
      });
      node.inverse[a * dims_ + b] = node.inverse[b * dims_ + a] = scatter;
    }
  }
  if (on_sphere_) {
    // A patch is nearly flat, so a slope across it would be steep noise. This penalises it.
    double trace = 0;
    for (Index a = 0; a < dims_; ++a) trace += node.inverse[a * dims_ + a];
    for (Index k = 0; k < dims_ * dims_; ++k) {
      node.inverse[k] += trace * node.centre(k / dims_) * node.centre(k % dims_);
    }
  }
  invert(node.inverse, dims_);
}

void PriceTree::reprice(const double* prices) {
  for (std::size_t place = 0; place < order_.size(); ++place)
    prices_[place] = prices[order_[place]];
  for (Level& level : levels_) {
    for (Index k = 0; k < level.nodes; ++k) fit(node(level, k));
  }
}

// Any slope gives a true bound, since the intercept is the least residual; a good one gives a close
// bound. A height is price + curvature * |y - centre|^2.
void PriceTree::fit(const Node& node) {
  double centre[kMostDims], moment[kMostDims], slope[kMostDims];
  for (Index dim = 0; dim < dims_; ++dim) centre[dim] = node.centre(dim);

  Lanes lowest, moments[kMostDims];
  lowest.fill(kInfinity);
  std::fill_n(moments, dims_, Lanes{});
  const double base = prices_[node.first * kPanel];  // keeps a common offset out of the moments
  for (Index leaf = node.first; leaf < node.last; ++leaf) {
    const double *y = leaves_[leaf], *price = &prices_[leaf * kPanel];
    Lanes height{};
    for (Index dim = 0; dim < dims_ && curvature_ != 0; ++dim) {
      for (Index k = 0; k < kPanel; ++k) {
        const double offset = y[dim * kPanel + k] - centre[dim];
        height[k] += offset * offset;
      }
    }
    for (Index k = 0; k < kPanel; ++k) {
      lowest[k] = std::min(lowest[k], price[k]);
      height[k] = price[k] + curvature_ * height[k];
    }
    for (Index dim = 0; dim < dims_; ++dim) {
      const double mean = node.mean[dim];
      for (Index k = 0; k < kPanel; ++k) {
        moments[dim][k] += (y[dim * kPanel + k] - centre[dim] - mean) * (height[k] - base);
      }
    }
    std::copy(height.begin(), height.end(), &heights_[leaf * kPanel]);
  }
  node.fields[Brood::kLeastPrice] = least(lowest);

  for (Index dim = 0; dim < dims_; ++dim) moment[dim] = sum(moments[dim]);
  for (Index dim = 0; dim < dims_; ++dim) {
    const double fitted =
        std::inner_product(moment, moment + dims_, node.inverse + dim * dims_, 0.0);
    node.fields[Brood::slope(dim)] = slope[dim] = std::isfinite(fitted) ? fitted : 0;
  }

  lowest.fill(kInfinity);
  for (Index leaf = node.first; leaf < node.last; ++leaf) {
    const double* y = leaves_[leaf];
    Lanes residual;
    std::copy_n(&heights_[leaf * kPanel], kPanel, residual.begin());
    for (Index dim = 0; dim < dims_; ++dim) {
      for (Index k = 0; k < kPanel; ++k)
        residual[k] -= slope[dim] * (y[dim * kPanel + k] - centre[dim]);
    }
    for (Index k = 0; k < kPanel; ++k) lowest[k] = std::min(lowest[k], residual[k]);
  }
  node.fields[Brood::kIntercept] = least(lowest);
}

}  // namespace bpmatch
