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
#include <cpuid.h>
#endif

namespace bpmatch {

// __builtin_cpu_supports would need the compiler's own run-time library, and says no without it.
inline bool processor_has_avx2() {
#ifdef BPMATCH_HAS_AVX2
  constexpr unsigned kWideRegistersSaved = 0b110;
  unsigned a, b, c, d;
  if (!__get_cpuid(1, &a, &b, &c, &d) || !(c & bit_OSXSAVE)) return false;
  asm volatile("xgetbv" : "=a"(a), "=d"(d) : "c"(0));
  if ((a & kWideRegistersSaved) != kWideRegistersSaved) return false;
  return __get_cpuid_count(7, 0, &a, &b, &c, &d) && (b & bit_AVX2);
#else
  return false;
#endif
}

}  // namespace bpmatch
