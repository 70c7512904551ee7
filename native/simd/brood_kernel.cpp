// Lower bounds on cost + price over a box: the greater of two, each O(dimensions).
//
// The box bound is the cost at the box's best corner, plus its least price. It takes the same steps
// as a real cost, each of which is monotone under rounding, so it needs no margin and prunes ties.
//
// The plane bound adds a plane under the cost to the node's plane under the prices. Near a row's
// best column the two slopes cancel, so it errs by the square of the box's width where the box
// bound errs by the width times the price gradient. It gives up a margin for rounding.
#include "simd/norms.hpp"

namespace bpmatch::simd::BPMATCH_ISA {
namespace {

// Relative to the summed magnitudes of the terms: 256 roundings, where 16 dimensions need under
// 100.
constexpr double kMargin = 0x1p-45;
// Exceeds the error of any distance whose squares underflow.
constexpr double kTiny = 0x1p-500;

Vec box_bound(const Metric& metric, Vec least_cost, const double* nodes) {
  const Vec bound = least_cost + load(nodes + Brood::kLeastPrice);
  return least_cost > metric.ceiling ? splat(kInfinity) : bound;
}

template <Norm kNorm, bool kFarthest>
Vec flat_bounds(const Metric& metric, const double* point, const double* nodes) {
  Vec corner{}, to_centre{}, radius_squared{};
  for (Index dim = 0; dim < metric.dims; ++dim) {
    const Vec low = load(nodes + Brood::low(dim)), high = load(nodes + Brood::high(dim));
    const Vec x = splat(point[dim]);
    corner += term<kNorm>(kFarthest ? max(x - low, high - x) : x - min(max(x, low), high));
    to_centre += term<kNorm>(low + 0.5 * (high - low) - x);
  }
  const Vec box = box_bound(metric, cost_of<kNorm>(corner, metric.scale), nodes);

  // For e = y - c and g = c - x:  |g + e|^2 = |g|^2 + 2 g.e + |e|^2, whose last term is the
  // curvature in the node's plane; and  |g| + g.e/|g|  <=  |g + e|  <=  that + |e|^2 / 2|g|.
  const Vec at_centre = cost_of<kNorm>(to_centre, metric.scale);
  const Vec steepness =
      kNorm == Norm::euclidean ? metric.scale / (root(to_centre) + kTiny) : splat(2 * metric.scale);
  const Vec intercept = load(nodes + Brood::kIntercept);
  Vec plane = intercept, size = magnitude(intercept) + magnitude(at_centre);
  if (kNorm != Norm::cityblock) plane += at_centre;
  for (Index dim = 0; dim < metric.dims; ++dim) {
    const Vec low = load(nodes + Brood::low(dim)), high = load(nodes + Brood::high(dim));
    const Vec x = splat(point[dim]), slope = load(nodes + Brood::slope(dim));
    const Vec centre = low + 0.5 * (high - low), reach = max(high - centre, centre - low);
    if constexpr (kNorm == Norm::cityblock) {
      // Each dimension is piecewise linear, and so least at an end or at the kink.
      const auto at = [&](Vec y) { return metric.scale * magnitude(x - y) + slope * (y - centre); };
      plane += min(min(at(low), at(high)), at(min(max(x, low), high)));
      size += (magnitude(slope) + __builtin_fabs(metric.scale)) * reach;
    } else {
      const Vec gradient = steepness * (centre - x);
      plane -= magnitude(gradient + slope) * reach;
      size += (magnitude(gradient) + magnitude(slope)) * reach;
      radius_squared += reach * reach;
    }
  }
  if (kNorm == Norm::squared) size += radius_squared;
  if (kNorm == Norm::euclidean) size += root(radius_squared);
  if (kNorm == Norm::euclidean && kFarthest) {
    const Vec bend = 0.5 * steepness * (radius_squared + kTiny * kTiny);
    plane += bend;
    size -= bend;
  }
  // An overflow makes the size infinite, and so the plane bound -inf or NaN, which max drops.
  return max(plane - (kMargin * size + 4 * kTiny), box);
}

// The same two bounds on the unit sphere. The farthest point is the nearest to the antipode.
template <bool kFarthest>
Vec arc_bounds(const Metric& metric, const double* point, const double* nodes) {
  constexpr Index kDims = 3;
  Vec centre[kDims], reach[kDims], offset[kDims];
  Vec inner{}, outer{}, to_centre{}, height{}, radius_squared{};
  for (Index dim = 0; dim < kDims; ++dim) {
    const Vec low = load(nodes + Brood::low(dim)), high = load(nodes + Brood::high(dim));
    const Vec x = splat(kFarthest ? -point[dim] : point[dim]);
    centre[dim] = low + 0.5 * (high - low);
    reach[dim] = max(high - centre[dim], centre[dim] - low);
    offset[dim] = centre[dim] - x;
    inner += term<Norm::arc>(x - min(max(x, low), high));
    outer += term<Norm::arc>(max(high + x, -x - low));
    to_centre += offset[dim] * offset[dim];
    height += centre[dim] * centre[dim];
    radius_squared += reach[dim] * reach[dim];
  }
  // A rounded arc is not quite monotone, so this needs a margin, unless the box is one point.
  const Vec corner =
      metric.scale * (kFarthest ? arc_length(outer, inner) : arc_length(inner, outer));
  const Vec slack = radius_squared > 0 ? kMargin * magnitude(corner) : Vec{};
  const Vec box = box_bound(metric, corner - slack, nodes);

  // The arc is convex in the chord, and the chord in y, so its tangent plane lies below it.
  const double scale = __builtin_fabs(metric.scale), turn = kFarthest ? scale * kHalfCircle : 0;
  const Vec beyond = max(4 - to_centre, Vec{}), at_centre = scale * arc_length(to_centre, beyond);
  const Vec steepness = 2 * scale * kEarthRadius / (root(to_centre * beyond) + kTiny);
  const Vec intercept = load(nodes + Brood::kIntercept);
  Vec size = magnitude(intercept) + at_centre + turn + steepness * to_centre;
  Vec tilt[kDims], outward{};
  for (Index dim = 0; dim < kDims; ++dim) {
    const Vec gradient = steepness * offset[dim], slope = load(nodes + Brood::slope(dim));
    tilt[dim] = gradient + slope;
    outward += tilt[dim] * centre[dim];
    size += (magnitude(gradient) + magnitude(slope) + scale * kEarthRadius) * reach[dim];
  }
  // On the sphere 2 c.e = 1 - |c|^2 - |e|^2, so the tilt along c costs only a second-order term.
  Vec plane = intercept + at_centre - turn;
  plane += 0.5 * (outward * (1 - height) - max(outward, Vec{}) * radius_squared);
  for (Index dim = 0; dim < kDims; ++dim) {
    plane -= magnitude(tilt[dim] - outward * centre[dim]) * reach[dim];
  }
  size += magnitude(outward) * (1 + radius_squared);
  return max(plane - (kMargin * size + 4 * kTiny), box);
}

template <Norm kNorm, bool kFarthest>
Vec bounds(const Metric& metric, const double* point, const double* nodes) {
  if constexpr (kNorm == Norm::arc) {
    return arc_bounds<kFarthest>(metric, point, nodes);
  } else {
    return flat_bounds<kNorm, kFarthest>(metric, point, nodes);
  }
}

}  // namespace

void brood_bounds(const Metric& metric, const double* point, const double* brood, double* out) {
  with_norm(metric.norm, [&]<Norm kNorm>() {
    for (Index k = 0; k < kFanOut; k += kLanes) {
      store(out + k, metric.scale < 0 ? bounds<kNorm, true>(metric, point, brood + k)
                                      : bounds<kNorm, false>(metric, point, brood + k));
    }
  });
}

}  // namespace bpmatch::simd::BPMATCH_ISA
