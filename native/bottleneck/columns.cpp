#include "bottleneck/columns.hpp"

#include <bit>
#include <cmath>

#include "graph/sieve.hpp"
#include "points/indexed.hpp"

namespace bpmatch::bottleneck {
namespace {

using simd::kFanOut;
using simd::kPanel;

class ByRows final : public Columns {
 public:
  ByRows(const Source<double>& source, Watch& watch)
      : source_(source), watch_(watch), sieve_(source.cols) {
    for (Index col = 0; col < source.cols; ++col) sieve_.close(col);
  }

  void add(Index col) override { sieve_.open(col); }
  void remove(Index col) override { sieve_.close(col); }

  // Takes them evenly from all that there are, so that like rows go different ways.
  std::span<Entry> find(Index i, double ceiling, std::span<Entry> room) override {
    const Row<double> row = source_.row(i, scratch_);
    watch_.tick(row.size + source_.scan_work());
    const auto picks = sieve_.sift(row, ceiling);
    const std::size_t count = std::min(picks.size(), room.size());
    for (std::size_t k = 0; k < count; ++k) {
      const Index pick =
          picks[count < picks.size() ? (k * picks.size() + i % picks.size()) / count : k];
      room[k] = {row.col(pick), row.costs[pick]};
    }
    return room.first(count);
  }

 private:
  const Source<double>& source_;
  Watch& watch_;
  Sieve sieve_;
  Scratch<double> scratch_;
};

// Each node has a bit for every child that holds a member, so a search enters no emptied subtree.
class ByTree final : public Columns {
 public:
  ByTree(IndexedSource& source, Watch& watch)
      : source_(source), tree_(source.tree()), watch_(watch), places_(source.cols) {
    source.reprice(std::vector<double>(source.cols).data());
    for (Index k = 0; k < source.cols; ++k) places_[tree_.columns(0)[k]] = k;
    for (int level = 0; level <= tree_.top(); ++level) held_.emplace_back(tree_.nodes(level));
    held_.emplace_back(1);
  }

  void add(Index col) override { mark(col, true); }
  void remove(Index col) override { mark(col, false); }

  std::span<Entry> find(Index i, double ceiling, std::span<Entry> room) override {
    watch_.tick(source_.scan_work());
    point_ = source_.point(i);
    ceiling_ = ceiling;
    left_ = room;
    search(tree_.top() + 1, 0);
    return room.first(room.size() - left_.size());
  }

 private:
  void mark(Index col, bool present) {
    Index child = places_[col], width = kPanel;
    for (auto& level : held_) {
      std::uint16_t& bits = level[child / width];
      const bool was_empty = !bits;
      bits ^= 1u << child % width;
      if (present ? !was_empty : bits) return;
      child /= std::exchange(width, kFanOut);
    }
  }

  // Nearest child first.
  void search(int level, Index node) {
    if (level == 0) return search_leaf(node);
    double bounds[kFanOut];
    BPMATCH_DISPATCH(brood_bounds)(source_.metric(), point_, tree_.brood(level - 1, node), bounds);
    unsigned waiting = 0;
    for (Index k = 0; k < kFanOut; ++k) waiting |= unsigned(bounds[k] < ceiling_) << k;
    for (waiting &= held_[level][node]; waiting && !left_.empty();) {
      int best = std::countr_zero(waiting);
      for (unsigned rest = waiting & (waiting - 1); rest; rest &= rest - 1) {
        if (bounds[std::countr_zero(rest)] < bounds[best]) best = std::countr_zero(rest);
      }
      waiting ^= 1u << best;
      search(level - 1, node * kFanOut + best);
    }
  }

  void search_leaf(Index leaf) {
    double costs[kPanel];
    BPMATCH_DISPATCH(distances)(source_.metric(), &point_, 1, tree_.leaves()[leaf], 1, costs, 0);
    for (unsigned bits = held_[0][leaf]; bits && !left_.empty(); bits &= bits - 1) {
      const int k = std::countr_zero(bits);
      left_[0] = {tree_.columns(leaf)[k], costs[k]};
      left_ = left_.subspan(costs[k] < ceiling_);
    }
  }

  const IndexedSource& source_;
  const PriceTree& tree_;
  Watch& watch_;
  std::vector<Index> places_;
  std::vector<std::vector<std::uint16_t>> held_;  // by level, from the leaves to one root
  const double* point_ = nullptr;
  double ceiling_ = 0;
  std::span<Entry> left_;
};

}  // namespace

std::unique_ptr<Columns> no_columns(Source<double>& source, Watch& watch) {
  if (auto* points = dynamic_cast<IndexedSource*>(&source)) {
    return std::make_unique<ByTree>(*points, watch);
  }
  return std::make_unique<ByRows>(source, watch);
}

Pattern pairs_within(Source<double>& source, double ceiling, Offset most, Watch& watch) {
  const auto all = no_columns(source, watch);
  for (Index col = 0; col < source.cols; ++col) all->add(col);
  Pattern pairs{{0}, {}};
  std::vector<Entry> room(source.cols);
  for (Index i = 0; i < source.rows; ++i) {
    for (const Entry& entry : all->find(i, std::nextafter(ceiling, kInfinity), room)) {
      pairs.cols.push_back(entry.col);
    }
    if (source.indexed()) std::sort(pairs.cols.begin() + pairs.starts.back(), pairs.cols.end());
    if (Offset(pairs.cols.size()) > most) return {};
    pairs.starts.push_back(Offset(pairs.cols.size()));
  }
  return pairs;
}

}  // namespace bpmatch::bottleneck
