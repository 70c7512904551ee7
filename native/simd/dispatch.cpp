#include "simd/dispatch.hpp"

#include <cstdlib>
#include <string_view>

namespace bpmatch::simd {

const bool kUseAvx2 = [] {
#ifdef BPMATCH_HAS_AVX2
  const char* choice = std::getenv("BPMATCH_SIMD");
  if (choice && std::string_view(choice) == "baseline") return false;
  __builtin_cpu_init();
  return __builtin_cpu_supports("avx2") != 0;
#else
  return false;
#endif
}();

}  // namespace bpmatch::simd
