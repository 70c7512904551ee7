// A depth-first search that opens a node's children by rising bound, while they may hold a value
// below the cutoff. Mispredicted branches are most of its time, so values are ranked without any.
#include <algorithm>
#include <bit>

#include "simd/brood.hpp"

namespace bpmatch::simd::BPMATCH_ISA {
namespace {

constexpr int kPanelVectors = kPanel / kLanes, kBroodVectors = kFanOut / kLanes;

// The greatest of the least few values so far. Few are kept in order, and many in a heap.
class Cutoff {
 public:
  static constexpr Index kRanked = 24;  // room for the usual shortlist and its bound

  // `heap` has room for `count` values, if they are more than kRanked.
  explicit Cutoff(Index count) : count_(count) {
    for (int v = 0; v < kVectors; ++v) {
      const Vec rank = lane_numbers() * kVectors + v;
      ranked_[v] = rank < kRanked - count ? splat(-kInfinity) : splat(kInfinity);
    }
    if (count > kRanked) heap_.assign(count, kInfinity);
  }

  double value() const { return value_; }

  // Takes in the values whose bits are set. Each rank takes the median of itself, its predecessor
  // and the new value.
  void admit(const double* values, std::uint64_t chosen) {
    if (count_ > kRanked) return admit_to_heap(values, chosen);
    Vec list[kVectors];
    for (int v = 0; v < kVectors; ++v) list[v] = ranked_[v];
    for (; chosen; chosen &= chosen - 1) {
      const Vec value = splat(values[std::countr_zero(chosen)]);
      Vec before = splat(-kInfinity);
      for (int lane = 1; lane < kLanes; ++lane) before[lane] = list[kVectors - 1][lane - 1];
#pragma GCC unroll 16
      for (int v = kVectors - 1; v >= 0; --v) {
        list[v] = min(list[v], max(v ? list[v - 1] : before, value));
      }
    }
    for (int v = 0; v < kVectors; ++v) ranked_[v] = list[v];
    value_ = list[kVectors - 1][kLanes - 1];
  }

 private:
  static constexpr int kVectors = kRanked / kLanes;

  [[gnu::noinline]] void admit_to_heap(const double* values, std::uint64_t chosen) {
    for (; chosen; chosen &= chosen - 1) {
      const double value = values[std::countr_zero(chosen)];
      if (value >= heap_.front()) continue;
      std::pop_heap(heap_.begin(), heap_.end());
      heap_.back() = value;
      std::push_heap(heap_.begin(), heap_.end());
    }
    value_ = heap_.front();
  }

  Vec ranked_[kVectors];  // rank r is lane r / kVectors of vector r % kVectors
  Index count_;
  double value_ = kInfinity;
  std::vector<double> heap_;
};

template <Norm kNorm, Index kDims>
void panel_costs(const Metric& metric, const double* point, const double* panel, double* out) {
  Measure<kNorm> sums[kPanelVectors] = {};
  for (Index dim = 0; dim < (kDims ? kDims : metric.dims); ++dim) {
    for (int v = 0; v < kPanelVectors; ++v) {
      sums[v].add(point[dim], load(panel + dim * kPanel + v * kLanes));
    }
  }
#pragma GCC unroll 8
  for (int v = 0; v < kPanelVectors; ++v) store(out + v * kLanes, sums[v].cost(metric.scale));
}

using Measuring = void(const Metric&, const double* point, const double* from, double* out);

Measuring* costs_for(const Metric& metric) {
  Measuring* found;
  with_norm(metric.norm, [&]<Norm kNorm>() {
    constexpr Index kUsual = kNorm == Norm::arc ? 3 : 2;
    found = metric.dims == kUsual ? panel_costs<kNorm, kUsual> : panel_costs<kNorm, 0>;
  });
  return found;
}

Measuring* bounds_for(const Metric& metric, bool level) {
  Measuring* found;
  with_norm(metric.norm, [&]<Norm kNorm>() {
    if (metric.scale < 0) {
      found = bounds<kNorm, true, true, 0>;
    } else if (metric.dims == 2) {
      found = level ? bounds<kNorm, false, false, 2> : bounds<kNorm, false, true, 2>;
    } else {
      found = level ? bounds<kNorm, false, false, 0> : bounds<kNorm, false, true, 0>;
    }
  });
  return found;
}

// The bounds of a brood's nodes that have not been opened.
class Children {
 public:
  explicit Children(const double* bounds) {
    for (int v = 0; v < kBroodVectors; ++v) left_[v] = load(bounds + v * kLanes);
  }

  unsigned below(double cutoff) const {
    unsigned found = 0;
    for (int v = 0; v < kBroodVectors; ++v) found |= bits(left_[v] < cutoff) << v * kLanes;
    return found;
  }

  // Of equal bounds, that of the least (child XOR `favourite`).
  int take_least(int favourite) {
    Vec least = left_[0];
    for (int v = 1; v < kBroodVectors; ++v) least = min(least, left_[v]);
    least = all_lowest(least);
    unsigned tied = 0;
    for (int v = 0; v < kBroodVectors; ++v) tied |= bits(left_[v] == least) << v * kLanes;
    int child = std::countr_zero(tied);
    if (tied & (tied - 1)) [[unlikely]] {
      for (int turn = 0; !(tied >> (child = turn ^ favourite) & 1);) ++turn;
    }
    for (int v = 0; v < kBroodVectors; ++v) {
      left_[v] = lane_numbers() + v * kLanes == child ? splat(kInfinity) : left_[v];
    }
    return child;
  }

  void clear() { std::fill_n(left_, kBroodVectors, splat(kInfinity)); }

 private:
  Vec left_[kBroodVectors];
};

class TreeSearch {
 public:
  TreeSearch(const Tree& tree, const Metric& metric, const double* point, const double* prices,
             Index favourite, Index count, const Room& room)
      : tree_(tree),
        metric_(metric),
        point_(point),
        prices_(prices),
        favourite_(favourite),
        measure_(costs_for(metric)),
        bounds_(bounds_for(metric, tree.level)),
        room_(room),
        cutoff_(count) {}

  void open_brood(int level, Index parent) {
    double bounds[kFanOut];
    bounds_(metric_, point_, tree_.broods[level] + Offset(parent) * Brood::size(metric_.dims),
            bounds);
    Children left(bounds);
    const Index first = parent * kFanOut;
    const int digit = (favourite_ / kPanel >> 3 * level) % kFanOut;
    if (level > 0) {
      while (left.below(cutoff_.value())) open_brood(level - 1, first + left.take_least(digit));
      return;
    }
    // Leaves are opened several at a time, which the processor overlaps.
    while (unsigned waiting = left.below(cutoff_.value())) {
      if (kept_ + kBatch > places_) make_room();
      std::uint64_t hits = 0;
      Index count = 0;
      if (std::popcount(waiting) > kBatch) {
        for (; count < 2; ++count) hits |= open_leaf(first + left.take_least(digit), count);
      } else {
        left.clear();
        for (; waiting; waiting &= waiting - 1)
          hits |= open_leaf(first + std::countr_zero(waiting), count++);
      }
      if (!hits) continue;
      cutoff_.admit(values_ + kept_ * kPanel, hits);
      kept_ += count;
    }
  }

  void report(Nearest& out) const {
    const Vec bound = splat(out.bound = cutoff_.value());
    const int start = favourite_ % kPanel;
    Index size = 0;
    const auto keep = [&](auto&& wanted) {
      for (Index first = 0; first < kept_; first += kBatch) {
        std::uint64_t hits = 0;
        for (Index leaf = first; leaf < std::min(first + kBatch, kept_); ++leaf) {
          unsigned own = 0;
          for (Index k = 0; k < kPanel; k += kLanes)
            own |= bits(wanted(load(values_ + leaf * kPanel + k))) << k;
          hits |= std::uint64_t(std::rotr(std::uint16_t(own), start)) << (leaf - first) * kPanel;
        }
        for (; hits && size < out.capacity; hits &= hits - 1) {
          const unsigned bit = std::countr_zero(hits), leaf = first + bit / kPanel,
                         k = (bit + start) % kPanel;
          out.cols[size] = tree_.columns[leaves_[leaf] * kPanel + k];
          out.costs[size++] = costs_[leaf * kPanel + k];
        }
      }
    };
    keep([&](Vec values) { return values < bound; });
    if (size < out.capacity && out.bound < kInfinity) {
      keep([&](Vec values) { return values == bound; });
    }
    out.size = size;
  }

 private:
  static constexpr Index kBatch = 64 / kPanel, kUsualLeaves = 32;

  [[gnu::noinline]] void make_room() {
    places_ = 2 * kept_ + kUsualLeaves;
    const auto grown = [](auto& vector, std::size_t size) {
      if (vector.size() < size) vector.resize(size);
      return vector.data();
    };
    costs_ = grown(room_.costs, places_ * kPanel);
    values_ = grown(room_.values, places_ * kPanel);
    leaves_ = grown(room_.leaves, places_);
  }

  // Writes to this `place` beyond the leaves kept, and returns its bits for the values below the
  // cutoff.
  [[gnu::always_inline]] std::uint64_t open_leaf(Index leaf, Index place) {
    double *costs = costs_ + (kept_ + place) * kPanel, *values = values_ + (kept_ + place) * kPanel;
    leaves_[kept_ + place] = leaf;
    const Index first = leaf * kPanel;
    measure_(metric_, point_, tree_.panels + Offset(first) * metric_.dims, costs);
    const double* prices = prices_ + first;
    if (first + kPanel > tree_.in_order) {
      for (Index k = 0; k < kPanel; ++k) {
        values[k] = first + k < tree_.size ? prices_[tree_.columns[first + k]] : kInfinity;
      }
      prices = values;
    }
    const Vec ceiling = splat(metric_.ceiling), cutoff = splat(cutoff_.value());
    unsigned hits = 0;
#pragma GCC unroll 8
    for (Index k = 0; k < kPanel; k += kLanes) {
      const Vec cost = load(costs + k);
      const Vec value = cost > ceiling ? splat(kInfinity) : cost + load(prices + k);
      store(values + k, value);
      hits |= bits(value < cutoff) << k;
    }
    return std::uint64_t(hits) << place * kPanel;
  }

  const Tree& tree_;
  const Metric& metric_;
  const double* const point_;
  const double* const prices_;
  const Index favourite_;
  Measuring* const measure_;
  Measuring* const bounds_;
  const Room& room_;
  // The leaves that had a value below the cutoff, or were opened with one that did.
  double *costs_ = nullptr, *values_ = nullptr;
  Index* leaves_ = nullptr;
  Index kept_ = 0, places_ = 0;
  Cutoff cutoff_;
};

}  // namespace

void brood_bounds(const Metric& metric, const double* point, const double* brood, double* out) {
  bounds_for(metric, true)(metric, point, brood, out);
}

void search_tree(const Tree& tree, const Metric& metric, const double* point, const double* prices,
                 Index favourite, const Room& room, Nearest& out) {
  TreeSearch search(tree, metric, point, prices, favourite, std::min(out.capacity, tree.size) + 1,
                    room);
  search.open_brood(tree.top, 0);
  search.report(out);
}

}  // namespace bpmatch::simd::BPMATCH_ISA
