#include "points/indexed.hpp"

#include <algorithm>
#include <bit>

namespace bpmatch {
namespace {

using simd::kFanOut;
using simd::kPanel;
using simd::kRanked;

// A scan takes 2 to 6 µs in two dimensions, and a matrix entry 0.3 ns.
constexpr Offset kScanWorkPerDim = 4000;

// The greatest of the least few values so far.
class Cutoff {
 public:
  // Few values are kept sorted, behind padding that nothing displaces; many are kept in a heap.
  void reset(Index count) {
    values_.assign(std::max(count, kRanked), kInfinity);
    std::fill(values_.begin(), values_.end() - count, -kInfinity);
    cutoff_ = kInfinity;
  }

  double value() const { return cutoff_; }

  // Takes in the values whose bits are set.
  void admit(const double* values, unsigned chosen) {
    if (values_.size() == kRanked) {
      BPMATCH_DISPATCH(rank_values)(values, chosen, values_.data());
      cutoff_ = values_.back();
      return;
    }
    for (; chosen; chosen &= chosen - 1) {
      const double value = values[std::countr_zero(chosen)];
      if (value >= values_.front()) continue;
      std::pop_heap(values_.begin(), values_.end());
      values_.back() = value;
      std::push_heap(values_.begin(), values_.end());
    }
    cutoff_ = values_.front();
  }

 private:
  std::vector<double> values_;
  double cutoff_ = kInfinity;
};

// The searches of one thread. Its buffers serve one row after another.
class Search {
 public:
  Search(const PriceTree& tree, const simd::Metric& metric, Index cols, const double* prices)
      : tree_(tree), metric_(metric), cols_(cols), prices_(prices) {
    frontier_.reserve(kUsualSize);
    found_.reserve(kUsualSize);
  }

  // Tied leaves are opened by rising (place XOR `favourite`), so that rows with equal points spread
  // over whichever run of equal columns they want.
  void run(const double* point, Index favourite, Shortlist<double>& out) {
    point_ = point;
    favourite_ = favourite;
    frontier_.clear();
    found_.clear();
    cutoff_.reset(std::min(out.capacity, cols_) + 1);
    open_brood(tree_.top(), 0);
    // A node enters the frontier at most once.
    while (!frontier_.empty() && frontier_.front().bound < cutoff_.value()) {
      std::pop_heap(frontier_.begin(), frontier_.end(), Later{});
      const Waiting next = frontier_.back();
      frontier_.pop_back();
      if (next.level == 0) {
        open_leaf(next.node);
      } else {
        open_brood(next.level - 1, next.node);
      }
    }
    report(out);
  }

 private:
  static constexpr std::size_t kUsualSize = 60;

  struct Waiting {
    double bound;
    Index turn;
    Index node : 27;  // there are under 2^30 / kPanel leaves
    Index level : 5;
  };
  struct Later {
    bool operator()(const Waiting& a, const Waiting& b) const {
      return a.bound > b.bound || (a.bound == b.bound && a.turn > b.turn);
    }
  };
  struct Found {
    double cost;
    Index col;
  };

  void open_brood(int level, Index parent) {
    double bounds[kFanOut];
    BPMATCH_DISPATCH(brood_bounds)(metric_, point_, tree_.brood(level, parent), bounds);
    const Index first = parent * kFanOut, count = std::min(kFanOut, tree_.nodes(level) - first);
    const int shift = level * std::countr_zero(unsigned{kFanOut});
    for (Index k = 0; k < count; ++k) {
      if (bounds[k] >= cutoff_.value()) continue;
      const Index turn = ((first + k) ^ (favourite_ / kPanel >> shift)) << shift;
      frontier_.push_back({bounds[k], turn, first + k, level});
      std::push_heap(frontier_.begin(), frontier_.end(), Later{});
    }
  }

  void open_leaf(Index leaf) {
    double costs[kPanel], values[kPanel];
    const Index* columns = tree_.columns(leaf);
    unsigned hits = BPMATCH_DISPATCH(panel_values)(metric_, point_, tree_.leaves()[leaf], columns,
                                                   prices_, cutoff_.value(), costs, values);
    hits &= (1u << std::min(cols_ - leaf * kPanel, kPanel)) - 1;
    for (Index k = 0; k < kPanel && hits && metric_.ceiling < kInfinity; ++k) {
      hits &= ~(unsigned(costs[k] > metric_.ceiling) << k);
    }
    if (!hits) return;
    cutoff_.admit(values, hits);
    static_assert(kPanel == 16);
    const int start = favourite_ % kPanel;
    for (hits = std::rotr(std::uint16_t(hits), start); hits; hits &= hits - 1) {
      const Index k = (std::countr_zero(hits) + start) % kPanel;
      found_.push_back({costs[k], columns[k]});
    }
  }

  void report(Shortlist<double>& out) const {
    const double bound = cutoff_.value();
    Index size = 0;
    const auto keep = [&](auto&& wanted) {
      for (auto pair = found_.begin(); pair != found_.end() && size < out.capacity; ++pair) {
        out.cols[size] = pair->col;
        out.costs[size] = pair->cost;
        size += wanted(pair->cost + prices_[pair->col]);
      }
    };
    keep([&](double value) { return value < bound; });
    keep([&](double value) { return value == bound; });
    out.size = size;
    out.bound = bound;
  }

  const PriceTree& tree_;
  const simd::Metric& metric_;
  const Index cols_;
  const double* prices_;
  const double* point_ = nullptr;
  Index favourite_ = 0;
  std::vector<Waiting> frontier_;  // a heap, least bound first
  std::vector<Found> found_;       // every pair that was below the cutoff when it was met
  Cutoff cutoff_;                  // of capacity + 1 values: the shortlist's bound
};

}  // namespace

Row<double> IndexedSource::row(Index i, Scratch<double>& scratch) const {
  if (Index(scratch.costs.size()) < cols) scratch.costs.resize(cols);
  const double* point = x_[i];
  for (Index leaf = 0; leaf < tree_.leaves().count(); ++leaf) {
    double costs[kPanel];
    BPMATCH_DISPATCH(distances)(metric_, &point, 1, tree_.leaves()[leaf], 1, costs, 0);
    for (Index k = 0; k < kPanel; ++k) {
      scratch.costs[tree_.columns(leaf)[k]] = costs[k] > metric_.ceiling ? kInfinity : costs[k];
    }
  }
  return {scratch.costs.data(), nullptr, cols};
}

void IndexedSource::scan(std::span<const Index> which, const double* prices, Scratch<double>&,
                         Shortlist<double>* out) const {
  Search search(tree_, metric_, cols, prices);
  for (const Index i : which) search.run(x_[i], tie_start(i, cols), *out++);
}

Offset IndexedSource::scan_work() const {
  return std::min<Offset>(cols, kScanWorkPerDim * metric_.dims);
}

}  // namespace bpmatch
