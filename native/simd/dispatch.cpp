#include "simd/dispatch.hpp"

#include <cstdlib>
#include <string_view>

namespace bpmatch::simd {

const bool kUseAvx2 = [] {
  const char* choice = std::getenv("BPMATCH_SIMD");
  return !(choice && std::string_view(choice) == "baseline") && processor_has_avx2();
}();

}  // namespace bpmatch::simd
