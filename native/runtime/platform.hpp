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
#define BPMATCH_X86
#include <cpuid.h>
#endif

namespace bpmatch {

enum class InstructionSet { baseline, avx2, avx512 };

// __builtin_cpu_supports would need the compiler's own run-time library, and says no without it.
inline InstructionSet widest_instruction_set() {
#ifdef BPMATCH_X86
  constexpr unsigned kAvxRegisters = 0b110, kAvx512Registers = 0b1110'0000;
  constexpr unsigned kAvx512 = bit_AVX512F | bit_AVX512DQ | bit_AVX512VL;
  const auto all = [](unsigned have, unsigned wanted) { return (have & wanted) == wanted; };
  unsigned a, b, c, d, saved;
  if (!__get_cpuid(1, &a, &b, &c, &d) || !(c & bit_OSXSAVE)) return InstructionSet::baseline;
  asm volatile("xgetbv" : "=a"(saved), "=d"(d) : "c"(0));
  if (all(saved, kAvxRegisters) && __get_cpuid_count(7, 0, &a, &b, &c, &d) && (b & bit_AVX2)) {
    // The processors from before VBMI2 lower their clock for AVX-512.
    const bool wide = all(saved, kAvx512Registers) && all(b, kAvx512) && (c & bit_AVX512VBMI2);
    return wide ? InstructionSet::avx512 : InstructionSet::avx2;
  }
#endif
  return InstructionSet::baseline;
}

}  // namespace bpmatch
