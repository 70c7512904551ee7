#include "bottleneck/prices.hpp"

#include <algorithm>
#include <queue>

namespace bpmatch::bottleneck {
namespace {

// The columns that are left over belong to one further row, to which all columns cost nothing.
class Mender {
 public:
  Mender(const SparseSource& source, std::vector<Index>& col_of, std::vector<double>& prices,
         Watch& watch)
      : source_(source),
        spare_(source.rows),
        col_of_(col_of),
        prices_(prices),
        watch_(watch),
        row_of_(source.cols, spare_),
        parents_(source.cols),
        root_of_(source.rows + 1) {
    for (Index i = 0; i < source.rows; ++i) {
      const Row<double> row = source.row(i, scratch_);
      const bool kept = std::binary_search(row.cols, row.cols + row.size, col_of[i]);
      row_of_[col_of[i]] = kept ? i : kNone;
      if (!kept) free_.push_back(i);
      if (!kept) col_of[i] = kNone;
    }
    col_of.push_back(kNone);
  }

  void run() {
    while (!free_.empty() && reads_ < kMostPasses * source_.rows) phase();
  }

 private:
  static constexpr Offset kMostPasses = 400;

  using Waiting = std::pair<double, Index>;

  void phase() {
    distances_.assign(source_.cols, kInfinity);
    heap_ = {};
    col_of_[spare_] = kNone;
    for (const Index i : free_) reach(root_of_[i] = i, 0);
    std::vector<Index> ends;
    double level = 0;
    while (!heap_.empty() && ends.size() < free_.size()) {
      const auto [distance, col] = heap_.top();
      heap_.pop();
      if (distance > distances_[col]) continue;
      level = distance;
      const Index owner = row_of_[col];
      if (owner == kNone) {
        ends.push_back(col);
      } else if (owner != spare_ || col_of_[spare_] == kNone) {
        col_of_[owner] = col;
        root_of_[owner] = root_of_[parents_[col]];
        reach(owner, level);
      }
    }
    for (Index col = 0; col < source_.cols; ++col) {
      prices_[col] += std::max(level - distances_[col], 0.0);
    }
    for (Index col : ends) {
      if (col_of_[root_of_[parents_[col]]] != kNone) continue;
      while (col != kNone) col = std::exchange(col_of_[row_of_[col] = parents_[col]], col);
    }
    std::erase_if(free_, [&](Index i) { return col_of_[i] != kNone; });
    ++reads_;  // so that the loop ends even if sums have overflowed
  }

  // No offer is below `level`, so a settled column stays so.
  void reach(Index i, double level) {
    const auto offer = [&](Index col, double excess) {
      const double distance = level + std::max(excess, 0.0);
      if (!(distance < distances_[col])) return;
      distances_[col] = distance;
      parents_[col] = i;
      heap_.emplace(distance, col);
    };
    if (i == spare_) {
      const double least = prices_[col_of_[spare_]];
      for (Index col = 0; col < source_.cols; ++col) offer(col, prices_[col] - least);
      return;
    }
    const Row<double> row = source_.row(i, scratch_);
    const auto value = [&](Index k) { return row.costs[k] + prices_[row.cols[k]]; };
    double least = kInfinity;
    for (Index k = 0; k < row.size; ++k) least = std::min(least, value(k));
    for (Index k = 0; k < row.size; ++k) offer(row.cols[k], value(k) - least);
    watch_.tick(source_.scan_work());
    ++reads_;
  }

  const SparseSource& source_;
  const Index spare_;
  std::vector<Index>& col_of_;
  std::vector<double>& prices_;
  Watch& watch_;
  Scratch<double> scratch_;
  std::vector<Index> row_of_, parents_, root_of_, free_;
  std::vector<double> distances_;
  std::priority_queue<Waiting, std::vector<Waiting>, std::greater<>> heap_;
  Offset reads_ = 0;
};

}  // namespace

std::vector<double> mended_prices(const SparseSource& source, std::vector<Index> col_of,
                                  std::vector<double> prices, Watch& watch) {
  Mender(source, col_of, prices, watch).run();
  return prices;
}

}  // namespace bpmatch::bottleneck
