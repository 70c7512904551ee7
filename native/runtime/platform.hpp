// What the processor and the C++ library offer.
#pragma once

#include <version>

// libc++ reads doubles from version 20 on, without the standard's macro. On macOS that part of it
// belongs to the system, which may be older than the compiler.
#if defined(__cpp_lib_to_chars) || (_LIBCPP_VERSION >= 200000 && !defined(__APPLE__))
#define BPMATCH_READS_DOUBLES
#endif

// Decided here and not by CMake, as a universal macOS build compiles each file for two processors.
#ifdef __x86_64__
#define BPMATCH_HAS_AVX2
#endif

namespace bpmatch {

inline bool processor_has_avx2() {
#ifdef BPMATCH_HAS_AVX2
  __builtin_cpu_init();
  return __builtin_cpu_supports("avx2");
#else
  return false;
#endif
}

}  // namespace bpmatch
