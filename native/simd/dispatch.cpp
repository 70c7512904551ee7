#include "simd/dispatch.hpp"

#include <cstdlib>
#include <string_view>

namespace bpmatch::simd {

const InstructionSet kInstructionSet = [] {
  const InstructionSet widest = widest_instruction_set();
  const char* choice = std::getenv("BPMATCH_SIMD");
  for (int k = 0; choice && k < int(widest); ++k) {
    if (std::string_view(choice) == kInstructionSetNames[k]) return InstructionSet(k);
  }
  return widest;
}();

}  // namespace bpmatch::simd
