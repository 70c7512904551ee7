// What the shortest-path searches share besides their heap. Each keeps its own loop, as each stops
// for another reason: at a free column, where two searches meet, at a deficit, or at a limit.
#pragma once

#include <algorithm>
#include <bit>
#include <vector>

#include "runtime/large_vector.hpp"
#include "runtime/types.hpp"

namespace bpmatch {

// The nodes' distances in one search, which are cleared in the time that it took to set them.
template <class V>
class Distances {
 public:
  explicit Distances(Index nodes) : values_(nodes, infinity<V>()) {}

  const V& operator[](Index node) const { return values_[node]; }
  const V* data() const { return values_.data(); }
  const std::vector<Index>& reached() const { return reached_; }

  void lower(Index node, const V& distance) {
    if (values_[node] == infinity<V>()) reached_.push_back(node);
    values_[node] = distance;
  }

  void clear() {
    for (const Index node : reached_) values_[node] = infinity<V>();
    reached_.clear();
  }

 private:
  LargeVector<V> values_;
  std::vector<Index> reached_;
};

// Calls relax(k) for each edge in [first, last) that is closer(k). The tests are gathered without
// branches, which would be mispredicted and keep the reads from overlapping; so `relax` must allow
// for an edge that an earlier one has overtaken.
template <class Place, class Closer, class Relax>
inline void relax_closer(Place first, Place last, Closer&& closer, Relax&& relax) {
  for (; first < last; first += 64) {
    std::uint64_t found = 0;
    for (Place k = first; k < std::min<Place>(last, first + 64); ++k) {
      found |= std::uint64_t(closer(k)) << (k - first);
    }
    for (; found; found &= found - 1) relax(first + std::countr_zero(found));
  }
}

}  // namespace bpmatch
