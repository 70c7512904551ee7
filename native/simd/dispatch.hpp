// Run-time choice among the builds of a kernel. Every simd/*_kernel.cpp is compiled once for each
// instruction set, into a namespace of that name, and all builds must give the same bits.
#pragma once

#include "runtime/platform.hpp"

namespace bpmatch::simd {

// True on a processor with AVX2, unless the environment says BPMATCH_SIMD=baseline.
extern const bool kUseAvx2;

}  // namespace bpmatch::simd

#define BPMATCH_KERNEL(...) \
  namespace baseline {      \
  __VA_ARGS__;              \
  }                         \
  namespace avx2 {          \
  __VA_ARGS__;              \
  }

#ifdef BPMATCH_HAS_AVX2
#define BPMATCH_DISPATCH(name) \
  (::bpmatch::simd::kUseAvx2 ? ::bpmatch::simd::avx2::name : ::bpmatch::simd::baseline::name)
#else
#define BPMATCH_DISPATCH(name) ::bpmatch::simd::baseline::name
#endif
