// Run-time choice among the builds of a kernel. Every simd/*_kernel.cpp is compiled once for each
// instruction set, into a namespace of that name, and all builds must give the same bits.
// CMakeLists.txt names the few that are also built for AVX-512.
#pragma once

#include "runtime/platform.hpp"

namespace bpmatch::simd {

// By InstructionSet.
inline constexpr const char* kInstructionSetNames[] = {"baseline", "avx2", "avx512"};

// The processor's widest, unless BPMATCH_SIMD in the environment names a narrower one.
extern const InstructionSet kInstructionSet;

}  // namespace bpmatch::simd

#define BPMATCH_KERNEL(...) \
  namespace baseline {      \
  __VA_ARGS__;              \
  }                         \
  namespace avx2 {          \
  __VA_ARGS__;              \
  }                         \
  namespace avx512 {        \
  __VA_ARGS__;              \
  }

#ifdef BPMATCH_X86
#define BPMATCH_BUILD_OR(set, name, other)                                                         \
  (::bpmatch::simd::kInstructionSet >= ::bpmatch::InstructionSet::set ? ::bpmatch::simd::set::name \
                                                                      : other)
#else
#define BPMATCH_BUILD_OR(set, name, other) other
#endif

#define BPMATCH_DISPATCH(name) BPMATCH_BUILD_OR(avx2, name, ::bpmatch::simd::baseline::name)
#define BPMATCH_DISPATCH_512(name) BPMATCH_BUILD_OR(avx512, name, BPMATCH_DISPATCH(name))
