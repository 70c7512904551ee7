// Two doubles in one register, which every target has. It suits loops too short for a kernel's
// call.
#pragma once

#include <cstring>

#if defined(__SSE2__)
#include <emmintrin.h>
#endif

namespace bpmatch::simd::pair {

using Pair = double __attribute__((vector_size(16)));
using Truths = decltype(Pair{} < Pair{});

inline Pair both(double x) { return Pair{x, x}; }
inline Pair swapped(Pair x) { return Pair{x[1], x[0]}; }

inline Pair load(const double* from) {
  Pair x;
  std::memcpy(&x, from, sizeof x);
  return x;
}

inline void store(double* to, Pair x) { std::memcpy(to, &x, sizeof x); }

// where() is zero in the false lanes. min and max give `b` where either is NaN.
#if defined(__SSE2__)
inline Pair where(Truths truths, Pair x) { return _mm_and_pd(Pair(truths), x); }
inline Pair min(Pair a, Pair b) { return _mm_min_pd(a, b); }
inline Pair max(Pair a, Pair b) { return _mm_max_pd(a, b); }
#else
inline Pair where(Truths truths, Pair x) { return Pair(truths & Truths(x)); }
inline Pair min(Pair a, Pair b) { return a < b ? a : b; }
inline Pair max(Pair a, Pair b) { return a > b ? a : b; }
#endif

inline Pair choose(Truths truths, Pair a, Pair b) {
  return Pair((truths & Truths(a)) | (~truths & Truths(b)));
}

}  // namespace bpmatch::simd::pair
