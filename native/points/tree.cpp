#include "points/tree.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <functional>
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

constexpr Index kMostFeatures = PriceTree::kMostDims + 1;
// A steeper paraboloid than this many times that of the costs is noise too.
constexpr double kMostBend = 16;
// Below this, no sum with a finite cost overflows upwards.
constexpr double kLargestSurface = 0x1p970;

// Halves the lanes until one is left, which the compiler does by vectors.
template <class Join>
double folded(Lanes lanes, Join&& join) {
#pragma GCC unroll 4
  for (Index half = kPanel / 2; half > 0; half /= 2) {
    for (Index k = 0; k < half; ++k) lanes[k] = join(lanes[k], lanes[k + half]);
  }
  return lanes[0];
}

double least(const Lanes& lanes) {
  return folded(lanes, [](double a, double b) { return a < b ? a : b; });
}
double sum(const Lanes& lanes) { return folded(lanes, std::plus{}); }

// A large node is fitted to about a hundred of its leaves. An odd step meets all parts of cells.
Index sample_step(Index leaves) { return leaves / 128 * 2 + 1; }

// Inverts a scatter matrix in place by Gauss-Jordan steps, leaving out dependent dimensions.
void invert(double* matrix, Index size) {
  const auto at = [&](Index r, Index c) -> double& { return matrix[r * size + c]; };
  double diagonal[kMostFeatures];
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

PriceTree::PriceTree(const Cloud& cloud, std::vector<Index> order, const simd::Metric& metric,
                     Watch& watch)
    : size_(cloud.size),
      dims_(cloud.dims),
      norm_(metric.norm),
      scale_(metric.scale),
      features_(dims_ + (norm_ == simd::Norm::squared && scale_ > 0)),
      order_(std::move(order)),
      leaves_(cloud, order_, watch) {
  while (in_order_ < size_ && order_[in_order_] == in_order_) ++in_order_;
  order_.resize(leaves_.count() * kPanel, Index(order_.back()));
  for (Index span = 1; levels_.empty() || levels_.back().nodes > kFanOut; span *= kFanOut) {
    const Index count = (leaves_.count() + span - 1) / span;
    const Index broods = (count + kFanOut - 1) / kFanOut;
    levels_.push_back({count, span, std::vector<double>(Offset(broods) * Brood::size(dims_)), {}});
    for (Index k = 0; k < broods * kFanOut; ++k) {
      enclose(top(), k);
      watch.tick(kPanel * dims_);
    }
  }
}

simd::Tree PriceTree::view() const {
  simd::Tree tree{{}, top(), leaves_[0], order_.data(), size_, in_order_, level_};
  for (int level = 0; level <= top(); ++level) tree.broods[level] = brood(level, 0);
  return tree;
}

PriceTree::Node PriceTree::node(Level& level, Index k) const {
  return {k * level.span, std::min((k + 1) * level.span, leaves_.count()),
          level.broods.data() + Offset(k / kFanOut) * Brood::size(dims_) + k % kFanOut};
}

// A place that fills up the last brood has the last node's box, at an infinite price.
void PriceTree::enclose(int level, Index k) {
  double* fields = node(levels_[level], k).fields;
  const Index real = std::min(k, nodes(level) - 1);
  fields[Brood::kLeastPrice] = k == real ? 0 : kInfinity;
  fields[Brood::kIntercept] = -kInfinity;
  for (Index dim = 0; dim < dims_; ++dim) {
    const double* lows =
        level ? brood(level - 1, real) + Brood::low(dim) : leaves_[real] + dim * kPanel;
    const double* highs = level ? lows + (Brood::high(0) - Brood::low(0)) : lows;
    double low = kInfinity, high = -kInfinity;
    for (Index part = 0; part < (level ? kFanOut : kPanel); ++part) {
      low = std::min(low, lows[part]);
      high = std::max(high, highs[part]);
    }
    const double centre = low + 0.5 * (high - low);
    fields[Brood::low(dim)] = low;
    fields[Brood::high(dim)] = high;
    fields[Brood::centre(dim)] = centre;
    fields[Brood::reach(dim)] = std::max(high - centre, centre - low);
  }
}

// Writes the offsets of a leaf's points from the node's centre, and then their squared lengths.
inline void PriceTree::features(const Node& node, Index leaf, double (*out)[kPanel]) const {
  Lanes squares{};
  for (Index dim = 0; dim < dims_; ++dim) {
    const double centre = node.fields[Brood::centre(dim)], *y = leaves_[leaf] + dim * kPanel;
    for (Index k = 0; k < kPanel; ++k) {
      const double offset = out[dim][k] = y[k] - centre;
      squares[k] += offset * offset;
    }
  }
  std::ranges::copy(squares, out[dims_]);
}

// The part of the least-squares fit that does not depend on the prices.
void PriceTree::measure(const Node& node, double* regression) const {
  double *mean = regression, *scatter = regression + features_, seen[kMostFeatures][kPanel];
  const Index step = sample_step(node.last - node.first);
  double count = 0;
  for (Index leaf = node.first; leaf < node.last; leaf += step, count += kPanel) {
    features(node, leaf, seen);
    for (Index a = 0; a < features_; ++a) mean[a] += sum(std::to_array(seen[a]));
  }
  for (Index a = 0; a < features_; ++a) mean[a] /= count;
  for (Index leaf = node.first; leaf < node.last; leaf += step) {
    features(node, leaf, seen);
    for (Index a = 0; a < features_; ++a) {
      for (double& value : seen[a]) value -= mean[a];
      for (Index b = 0; b <= a; ++b) {
        Lanes products;
        for (Index k = 0; k < kPanel; ++k) products[k] = seen[a][k] * seen[b][k];
        scatter[b * features_ + a] = scatter[a * features_ + b] += sum(products);
      }
    }
  }
  if (norm_ == simd::Norm::arc) {
    // A patch is nearly flat, so a slope across it would be steep noise. This penalises it.
    const auto centre = [&](Index dim) { return node.fields[Brood::centre(dim)]; };
    double trace = 0;
    for (Index a = 0; a < dims_; ++a) trace += scatter[a * dims_ + a];
    for (Index k = 0; k < dims_ * dims_; ++k) {
      scatter[k] += trace * centre(k / dims_) * centre(k % dims_);
    }
  }
  invert(scatter, features_);
}

void PriceTree::reprice(const double* prices) {
  const bool first = prices_.empty();
  prices_.resize(order_.size());
  std::vector<char> changed(leaves_.count(), first);
  bool level = true;
  for (std::size_t place = 0; place < order_.size(); ++place) {
    const double price = prices[order_[place]];
    changed[place / kPanel] |= std::exchange(prices_[place], price) != price;
    level &= price == prices[0];
  }
  // The boxes serve for level prices, but for the farthest points.
  level = level && scale_ > 0;
  if (std::exchange(level_, level)) std::ranges::fill(changed, true);
  const Offset stride = features_ * (features_ + 1);
  for (Level& nodes : levels_) {
    if (!level_ && nodes.regressions.empty()) {
      nodes.regressions.resize(nodes.nodes * stride);
      for (Index k = 0; k < nodes.nodes; ++k)
        measure(node(nodes, k), &nodes.regressions[k * stride]);
    }
    for (Index k = 0; k < nodes.nodes; ++k) {
      const bool stale = std::exchange(changed[k], false);
      changed[k / kFanOut] |= stale;
      if (!stale) continue;
      const Node at = node(nodes, k);
      at.fields[Brood::kLeastPrice] = prices[0];
      at.fields[Brood::kIntercept] = -kInfinity;
      if (!level_) fit(at, &nodes.regressions[k * stride]);
    }
  }
}

// Any slope and curvature give a true bound, since the intercept is the least residual; good ones
// give a close bound.
void PriceTree::fit(const Node& node, const double* regression) const {
  const double *mean = regression, *inverse = regression + features_;
  double seen[kMostFeatures][kPanel], moment[kMostFeatures], slope[kMostFeatures];
  // To maximise squares, the costs' own curvature is put into the surface, which has no choice.
  const bool squared = norm_ == simd::Norm::squared, chosen = features_ > dims_;
  double curvature = squared && !chosen ? scale_ : 0;

  Lanes moments[kMostFeatures];
  std::fill_n(moments, features_, Lanes{});
  const double base = prices_[node.first * kPanel];  // keeps a common offset out of the moments
  for (Index leaf = node.first; leaf < node.last; leaf += sample_step(node.last - node.first)) {
    features(node, leaf, seen);
    Lanes height;
    for (Index k = 0; k < kPanel; ++k)
      height[k] = prices_[leaf * kPanel + k] - base + curvature * seen[dims_][k];
    for (Index a = 0; a < features_; ++a) {
      for (Index k = 0; k < kPanel; ++k) moments[a][k] += (seen[a][k] - mean[a]) * height[k];
    }
  }
  for (Index a = 0; a < features_; ++a) moment[a] = sum(moments[a]);
  for (Index a = 0; a < features_; ++a) {
    slope[a] = std::inner_product(moment, moment + features_, inverse + a * features_, 0.0);
  }
  if (chosen && std::isfinite(slope[dims_]) && inverse[features_ * features_ - 1] > 0) {
    const double* coupling = inverse + dims_ * features_;
    curvature = std::clamp(-slope[dims_], (1 - kMostBend) * scale_, scale_);
    const double shift = (-curvature - slope[dims_]) / coupling[dims_];
    for (Index dim = 0; dim < dims_; ++dim) slope[dim] += shift * coupling[dim];
  }
  double size = 0;
  for (Index dim = 0; dim < dims_; ++dim) {
    if (!std::isfinite(slope[dim])) slope[dim] = 0;
    node.fields[Brood::slope(dim)] = slope[dim];
    const double reach = node.fields[Brood::reach(dim)];
    size += reach *
            (std::abs(slope[dim]) +
             2 * (squared ? (std::abs(scale_) + std::abs(curvature)) * reach : std::abs(scale_)));
  }

  Lanes lowest, lowest_price;
  lowest.fill(kInfinity);
  lowest_price.fill(kInfinity);
  for (Index leaf = node.first; leaf < node.last; ++leaf) {
    const double* price = &prices_[leaf * kPanel];
    Lanes residual;
    std::copy_n(price, kPanel, residual.begin());
    for (Index dim = 0; dim < dims_; ++dim) {
      const double centre = node.fields[Brood::centre(dim)], *y = leaves_[leaf] + dim * kPanel;
      for (Index k = 0; k < kPanel; ++k) {
        residual[k] += (curvature * (y[k] - centre) - slope[dim]) * (y[k] - centre);
      }
    }
    for (Index k = 0; k < kPanel; ++k) {
      lowest[k] = lowest[k] < residual[k] ? lowest[k] : residual[k];
      lowest_price[k] = lowest_price[k] < price[k] ? lowest_price[k] : price[k];
    }
  }
  const double intercept = least(lowest);
  size += std::abs(intercept);
  node.fields[Brood::kLeastPrice] = least(lowest_price);
  node.fields[Brood::kBend] = scale_ - curvature;
  node.fields[Brood::kIntercept] =
      size < kLargestSurface ? intercept - (simd::kBoundMargin * size + 4 * simd::kTinyDistance)
                             : -kInfinity;
}

}  // namespace bpmatch
