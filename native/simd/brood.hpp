// Lower bounds on cost + price over a box: the greater of two, each O(dimensions).
//
// The box bound is the cost at the box's best corner, plus its least price. It takes the same steps
// as a real cost, each of which is monotone under rounding, so it needs no margin and prunes ties.
//
// The plane bound adds a plane under the cost to the node's plane under the prices. Near a row's
// best column the two slopes cancel, so it errs by the square of the box's width where the box
// bound errs by the width times the price gradient. It gives up a margin for rounding.
#pragma once

#include "simd/norms.hpp"
#include "simd/tree.hpp"

namespace bpmatch::simd::BPMATCH_ISA {

inline Vec box_bound(const Metric& metric, Vec least_cost, const double* nodes) {
  const Vec bound = least_cost + load(nodes + Brood::kLeastPrice);
  return least_cost > metric.ceiling ? splat(kInfinity) : bound;
}

template <Norm kNorm, bool kFarthest, bool kPlanes, Index kDims>
Vec flat_bounds(const Metric& metric, const double* point, const double* nodes) {
  const Index dims = kDims ? kDims : metric.dims;
  Vec corner{}, to_centre{};
  for (Index dim = 0; dim < dims; ++dim) {
    const Vec low = load(nodes + Brood::low(dim)), high = load(nodes + Brood::high(dim));
    const Vec x = splat(point[dim]);
    corner += term<kNorm>(kFarthest ? max(x - low, high - x) : x - min(max(x, low), high));
    if (kPlanes) to_centre += term<kNorm>(load(nodes + Brood::centre(dim)) - x);
  }
  const Vec box = box_bound(metric, cost_of<kNorm>(corner, metric.scale), nodes);
  if (!kPlanes) return box;

  // For e = y - c and g = c - x:  |g + e|^2 = |g|^2 + 2 g.e + |e|^2, whose last term is the
  // curvature in the node's plane and its bend; and  |g| + g.e/|g|  <=  |g + e|  <=  that +
  // |e|^2 / 2|g|.
  const Vec at_centre = cost_of<kNorm>(to_centre, metric.scale);
  const Vec steepness = kNorm == Norm::euclidean ? metric.scale / (root(to_centre) + kTinyDistance)
                                                 : splat(2 * metric.scale);
  Vec plane = load(nodes + Brood::kIntercept) - kBoundMargin * magnitude(at_centre);
  if (kNorm != Norm::cityblock) plane += at_centre;
  Vec radius_squared{};
  [[maybe_unused]] const Vec bend = load(nodes + Brood::kBend), flatness = 0.5 / bend;
  for (Index dim = 0; dim < dims; ++dim) {
    const Vec x = splat(point[dim]), slope = load(nodes + Brood::slope(dim));
    const Vec centre = load(nodes + Brood::centre(dim)), reach = load(nodes + Brood::reach(dim));
    if constexpr (kNorm == Norm::cityblock) {
      // Each dimension is piecewise linear, and so least at an end or at the kink.
      const Vec low = load(nodes + Brood::low(dim)), high = load(nodes + Brood::high(dim));
      const auto at = [&](Vec y) { return metric.scale * magnitude(x - y) + slope * (y - centre); };
      plane += min(min(at(low), at(high)), at(min(max(x, low), high)));
    } else if constexpr (kNorm == Norm::squared && !kFarthest) {
      const Vec tilt = magnitude(steepness * (centre - x) + slope);
      const Vec step = min(tilt * flatness, reach);
      plane -= (tilt - bend * step) * step;
    } else {
      plane -= magnitude(steepness * (centre - x) + slope) * reach;
      radius_squared += reach * reach;
    }
  }
  if (kNorm == Norm::euclidean && kFarthest) {
    plane += (0.5 + kBoundMargin) * steepness * (radius_squared + kTinyDistance * kTinyDistance);
  }
  // An overflow makes the plane bound -inf or NaN, which max drops.
  return max(plane, box);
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
    centre[dim] = load(nodes + Brood::centre(dim));
    reach[dim] = load(nodes + Brood::reach(dim));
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
  const Vec slack = radius_squared > 0 ? kBoundMargin * magnitude(corner) : Vec{};
  const Vec box = box_bound(metric, corner - slack, nodes);

  // The arc is convex in the chord, and the chord in y, so its tangent plane lies below it.
  const double scale = __builtin_fabs(metric.scale), turn = kFarthest ? scale * kHalfCircle : 0;
  const Vec beyond = max(4 - to_centre, Vec{}), at_centre = scale * arc_length(to_centre, beyond);
  const Vec steepness = 2 * scale * kEarthRadius / (root(to_centre * beyond) + kTinyDistance);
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
  return max(plane - kBoundMargin * size, box);
}

template <Norm kNorm, bool kFarthest, bool kPlanes, Index kDims>
void bounds(const Metric& metric, const double* point, const double* brood, double* out) {
  for (Index k = 0; k < kFanOut; k += kLanes) {
    if constexpr (kNorm == Norm::arc) {
      store(out + k, arc_bounds<kFarthest>(metric, point, brood + k));
    } else {
      store(out + k, flat_bounds<kNorm, kFarthest, kPlanes, kDims>(metric, point, brood + k));
    }
  }
}

}  // namespace bpmatch::simd::BPMATCH_ISA
