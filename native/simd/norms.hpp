// The norms, lane by lane. For *_kernel.cpp files only.
#pragma once

#include "simd/distance.hpp"
#include "simd/vector.hpp"

namespace bpmatch::simd::BPMATCH_ISA {

inline Vec magnitude(Vec x) { return Vec(Mask(x) & ~Mask(splat(-0.0))); }

inline Vec root(Vec x) {
  for (int lane = 0; lane < kLanes; ++lane) x[lane] = __builtin_sqrt(x[lane]);
  return x;
}

// What one dimension adds to the sum.
template <Norm kNorm>
Vec term(Vec difference) {
  return kNorm == Norm::cityblock ? magnitude(difference) : difference * difference;
}

// The cost, from the sum of the terms.
template <Norm kNorm>
Vec cost_of(Vec sum, double scale) {
  return scale * (kNorm == Norm::euclidean ? root(sum) : sum);
}

// Calls use.operator()<norm>(), so that loops are compiled once for each norm.
template <class Use>
void with_norm(Norm norm, Use&& use) {
  if (norm == Norm::euclidean) return use.template operator()<Norm::euclidean>();
  if (norm == Norm::squared) return use.template operator()<Norm::squared>();
  return use.template operator()<Norm::cityblock>();
}

}  // namespace bpmatch::simd::BPMATCH_ISA
