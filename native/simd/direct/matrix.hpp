// The direct solver's view of its problem: sweeps over rows, and the matching.
#pragma once

#include <algorithm>
#include <cmath>
#include <utility>

#include "simd/direct.hpp"
#include "simd/vector.hpp"

namespace bpmatch::simd::BPMATCH_ISA {
namespace {

// The first of `count` columns for which `hits` sets a bit, or kNone.
template <class Hits>
inline Index find(Index count, Hits&& hits) {
  constexpr Index kBlock = 32;  // one branch for this many columns
  for (Index first = 0; first < count; first += kBlock) {
    const Index size = count - first < kBlock ? count - first : kBlock;
    unsigned found = 0;
    for (Index k = 0; k < size; k += kLanes) found |= hits(first + k) << k;
    if (found) return first + __builtin_ctz(found);
  }
  return kNone;
}

template <class T>
struct Matrix {
  explicit Matrix(const DirectProblem& problem)
      : p(problem),
        whole(p.cols / kLanes * kLanes),
        inside(lane_numbers() < double(p.cols - whole)) {}

  const T* row(Index i) {
    ++sweeps;
    return row(i, 0, p.cols);
  }

  const T* row(Index i, Index first, Index count) const {
    if (p.fetch) p.fetch(p.context, i, first, count);
    return static_cast<const T*>(p.matrix) + i * p.row_step;
  }

  // A row's last vector, if it is not whole, filled up with infinity.
  Vec tail(const T* costs) const {
#if defined(__AVX512F__)
    const __mmask8 lanes = (1 << (p.cols - whole)) - 1;
    if constexpr (std::is_same_v<T, float>) {
      return _mm512_mask_cvtps_pd(splat(kInfinity), lanes,
                                  _mm256_maskz_loadu_ps(lanes, costs + whole));
    } else {
      return _mm512_mask_loadu_pd(splat(kInfinity), lanes, costs + whole);
    }
#elif defined(__AVX2__)
    if constexpr (std::is_same_v<T, float>) {
      const __m128i lanes = _mm256_cvtpd_epi32(inside ? splat(-1) : Vec{});
      return inside ? _mm256_cvtps_pd(_mm_maskload_ps(costs + whole, lanes)) : splat(kInfinity);
    } else {
      return inside ? _mm256_maskload_pd(costs + whole, __m256i(inside)) : splat(kInfinity);
    }
#else
    return Vec{costs[whole], kInfinity};
#endif
  }

  // Calls use(column, costs, chain) for each vector of a row. Two chains of minima hide their
  // latency.
  template <class Use>
  void sweep(const T* costs, Use&& use) const {
    Index col = 0;
    for (; col + 2 * kLanes <= whole; col += 2 * kLanes) {
      use(col, load(costs + col), 0);
      use(col + kLanes, load(costs + col + kLanes), 1);
    }
    if (col < whole) use(col, load(costs + col), 0);
    if (whole < p.cols) use(whole, tail(costs), 1);
  }

  // The first column for which hits(column, costs) sets a bit, or kNone.
  template <class Hits>
  Index find_in(const T* costs, Hits&& hits) const {
    const Index col = find(whole, [&](Index k) { return hits(k, load(costs + k)); });
    if (col != kNone || whole == p.cols) return col;
    const unsigned found = hits(whole, tail(costs));
    return found ? whole + __builtin_ctz(found) : kNone;
  }

  void match(Index i, Index col, double cost) {
    p.col_of[i] = col;
    p.row_of[col] = i;
    p.cost_of[i] = cost;
  }

  void take(Index i, Index col, double cost) {
    match(i, col, cost);
    p.taken[col] = kInfinity;
  }

  const DirectProblem p;
  const Index whole;                // the columns in whole vectors
  const Mask inside;                // the lanes of the vector after those that hold a column
  double* const values = p.levels;  // each row's least cost + price, before any bid or search
  Offset sweeps = 0, most_sweeps = p.most_sweeps;
};

}  // namespace
}  // namespace bpmatch::simd::BPMATCH_ISA
