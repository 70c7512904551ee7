#pragma once

namespace bpmatch {

enum class Cache { second = 2, first = 3 };  // the nearest level that should keep a line

// GCC deletes a call whose only effect is __builtin_prefetch. The empty statement counts as one.
template <Cache kLevel = Cache::first>
inline void prefetch(const void* address) {
  __builtin_prefetch(address, 0, int(kLevel));
  asm volatile("");
}

}  // namespace bpmatch
