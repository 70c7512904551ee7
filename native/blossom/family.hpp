// Finds the least blossom around two vertices in O(1), after O(n log n) to prepare.
//
// The vertices are lined up so that each blossom is one run. Blossoms are numbered from 0, inner
// before outer, and one more, `whole`, holds every vertex. The least blossom around a run is then
// the greatest among those around its neighbouring pairs.
#pragma once

#include <algorithm>
#include <bit>
#include <span>
#include <vector>

#include "runtime/types.hpp"

namespace bpmatch::blossom {

class Family {
 public:
  // `parents` is as in Solution.
  Family(Index size, std::span<const Index> parents);

  Index whole() const { return whole_; }
  Index place(Index v) const { return places_[v]; }
  const std::vector<Index>& order() const { return order_; }

  // The least blossom around the places first to last, where first < last.
  Index around(Index first, Index last) const {
    if (whole_ == 0) return 0;
    const int level = std::bit_width(unsigned(last - first)) - 1;
    return std::max(spans_[level][first], spans_[level][last - (1 << level)]);
  }

  Index around_pair(Index u, Index v) const {
    return around(std::min(places_[u], places_[v]), std::max(places_[u], places_[v]));
  }

  // For each blossom, the sum of `duals` over it and those around it.
  template <class V>
  std::vector<V> accumulated(std::vector<V> duals) const {
    duals.emplace_back();
    for (Index b = whole_ - 1; b >= 0; --b) duals[b] += duals[outer_[b]];
    return duals;
  }

 private:
  Index whole_;
  std::vector<Index> outer_, places_, order_;
  std::vector<std::vector<Index>> spans_;  // [k][p] is around(p, p + 2^k)
};

}  // namespace bpmatch::blossom
