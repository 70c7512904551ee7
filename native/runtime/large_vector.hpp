// A vector for arrays that are read at random. On Linux a large one asks for huge pages, which
// makes it about five times faster to fill and spares a page-table walk at most reads.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <new>
#include <vector>

#ifdef __linux__
#include <sys/mman.h>
#endif

namespace bpmatch {

template <class T>
struct HugePageAllocator {
  using value_type = T;

  HugePageAllocator() = default;
  template <class U>
  HugePageAllocator(const HugePageAllocator<U>&) {}

  T* allocate(std::size_t count) {
    const std::size_t unit = unit_for(count);
    const std::size_t bytes = (count * sizeof(T) + unit - 1) / unit * unit;
    void* memory = ::operator new(bytes, std::align_val_t(unit));
#ifdef __linux__
    if (unit == kHugePage) madvise(memory, bytes, MADV_HUGEPAGE);
#endif
    return static_cast<T*>(memory);
  }

  void deallocate(T* memory, std::size_t count) {
    ::operator delete(memory, std::align_val_t(unit_for(count)));
  }

  // Leaves room for rounding up.
  static constexpr std::size_t max_size() { return (PTRDIFF_MAX - kHugePage) / sizeof(T); }

  bool operator==(const HugePageAllocator&) const = default;

 private:
  static constexpr std::size_t kLine = 64, kHugePage = 2 << 20;

  static std::size_t unit_for(std::size_t count) {
    return count * sizeof(T) >= kHugePage / 8 ? kHugePage : kLine;
  }
};

template <class T>
using LargeVector = std::vector<T, HugePageAllocator<T>>;

inline constexpr std::align_val_t kCacheLine{64};

template <class T>
struct Freeing {
  std::size_t on_huge_pages = 0;  // elements

  void operator()(T* memory) const {
    if (on_huge_pages) return HugePageAllocator<T>().deallocate(memory, on_huge_pages);
    ::operator delete(memory, kCacheLine);
  }
};

// Like a LargeVector, but its elements start with no value.
template <class T>
using LargeArray = std::unique_ptr<T[], Freeing<T>>;

// These are mostly read in order, so a huge page pays for its clearing only if it is filled.
template <class T>
LargeArray<T> large_array(std::size_t count) {
  constexpr std::size_t kHugePage = 2 << 20;
  const std::size_t room = count + 1;
  if (room * sizeof(T) >= kHugePage) return {HugePageAllocator<T>().allocate(room), {room}};
  return LargeArray<T>(static_cast<T*>(::operator new(room * sizeof(T), kCacheLine)));
}

}  // namespace bpmatch
