#include "points/indexed.hpp"

#include <algorithm>

namespace bpmatch {
namespace {

using simd::kFanOut;
using simd::kPanel;

// The searches of one thread. Its buffers serve one row after another.
class Search {
 public:
  Search(const PriceTree& tree, const simd::Metric& metric, Index cols, const double* prices)
      : tree_(tree), metric_(metric), cols_(cols), prices_(prices) {
    frontier_.reserve(kUsualSize);
    found_.reserve(kUsualSize);
  }

  // Ties go to the places p with the least p XOR `favourite`, so that rows with equal points spread
  // over whichever run of equal columns they want.
  void run(const double* point, Index favourite, Shortlist<double>& out) {
    point_ = point;
    favourite_ = favourite;
    frontier_.clear();
    found_.clear();
    cheapest_.assign(std::min(out.capacity, cols_) + 1, kInfinity);
    open_brood(tree_.top(), 0, -kInfinity);
    // A node enters the frontier at most once.
    while (!frontier_.empty() && frontier_.front().bound < limit()) {
      std::pop_heap(frontier_.begin(), frontier_.end(), Later{});
      const Waiting next = frontier_.back();
      frontier_.pop_back();
      if (next.level == 0) {
        open_leaf(next.node);
      } else {
        open_brood(next.level - 1, next.node, next.bound);
      }
    }
    report(out);
  }

 private:
  static constexpr std::size_t kUsualSize = 60;

  struct Waiting {
    double bound;
    Index turn;
    Index node : 27;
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

  // No value at or above this is wanted: capacity + 1 are known that do not exceed it.
  double limit() const { return cheapest_.front(); }

  void open_brood(int level, Index parent, double parent_bound) {
    static_assert(kFanOut == 1 << 3);
    double bounds[kFanOut];
    BPMATCH_DISPATCH(brood_bounds)(metric_, point_, tree_.brood(level, parent), bounds);
    const Index first = parent * kFanOut, count = std::min(kFanOut, tree_.nodes(level) - first);
    const int shift = 3 * level;
    for (Index k = 0; k < count; ++k) {
      if (bounds[k] >= limit()) continue;
      const Index turn = ((first + k) ^ (favourite_ / kPanel >> shift)) << shift;
      frontier_.push_back({std::max(bounds[k], parent_bound), turn, first + k, level});
      std::push_heap(frontier_.begin(), frontier_.end(), Later{});
    }
  }

  void open_leaf(Index leaf) {
    double costs[kPanel];
    BPMATCH_DISPATCH(distances)(metric_, &point_, 1, tree_.leaves()[leaf], 1, costs, 0);
    const Index* columns = tree_.columns(leaf);
    const Index count = cols_ - leaf * kPanel;
    for (Index turn = 0; turn < kPanel; ++turn) {
      const Index k = turn ^ (favourite_ % kPanel);
      const double value = costs[k] + prices_[columns[k]];
      if (!(value < limit() && k < count)) continue;
      found_.push_back({costs[k], columns[k]});
      std::pop_heap(cheapest_.begin(), cheapest_.end());
      cheapest_.back() = value;
      std::push_heap(cheapest_.begin(), cheapest_.end());
    }
  }

  void report(Shortlist<double>& out) const {
    out.bound = limit();
    out.size = 0;
    const auto keep = [&](auto&& wanted) {
      for (const Found& pair : found_) {
        if (out.size == out.capacity) return;
        out.cols[out.size] = pair.col;
        out.costs[out.size] = pair.cost;
        out.size += wanted(pair.cost + prices_[pair.col]);
      }
    };
    keep([&](double value) { return value < out.bound; });
    keep([&](double value) { return value == out.bound; });
  }

  const PriceTree& tree_;
  const simd::Metric& metric_;
  const Index cols_;
  const double* prices_;
  const double* point_ = nullptr;
  Index favourite_ = 0;
  std::vector<Waiting> frontier_;  // a heap, least bound first
  std::vector<double> cheapest_;   // a heap of the least values so far, greatest first
  std::vector<Found> found_;       // every pair that was ever among them
};

}  // namespace

Row<double> IndexedSource::row(Index i, Scratch<double>& scratch) const {
  if (Index(scratch.costs.size()) < cols) scratch.costs.resize(cols);
  const double* point = x_[i];
  for (Index leaf = 0; leaf < tree_.leaves().count(); ++leaf) {
    double costs[kPanel];
    BPMATCH_DISPATCH(distances)(metric_, &point, 1, tree_.leaves()[leaf], 1, costs, 0);
    for (Index k = 0; k < kPanel; ++k) scratch.costs[tree_.columns(leaf)[k]] = costs[k];
  }
  return {scratch.costs.data(), nullptr, cols};
}

void IndexedSource::scan(std::span<const Index> which, const double* prices, Scratch<double>&,
                         Shortlist<double>* out) const {
  Search search(tree_, metric_, cols, prices);
  for (const Index i : which) search.run(x_[i], tie_start(i, cols), *out++);
}

Offset IndexedSource::scan_work() const { return std::min<Offset>(cols, 1000 * metric_.dims); }

}  // namespace bpmatch
