// match_maximum grows a breadth-first forest from all free rows at once, and each tree that finds a
// free column augments. A round reads each row at most once, and every round but the last matches
// at least one more row; in practice it matches most of those left.
#include "graph/cardinality.hpp"

#include <algorithm>
#include <utility>

#include "simd/scan.hpp"

namespace bpmatch {
namespace {

std::vector<Index> owners(const std::vector<Index>& col_of, Index cols) {
  std::vector<Index> row_of(cols, kNone);
  for (Index i = 0; i < Index(col_of.size()); ++i) {
    if (col_of[i] != kNone) row_of[col_of[i]] = i;
  }
  return row_of;
}

// Lists a row's entries whose cost is below `ceiling` and whose column is open.
class Sieve {
 public:
  explicit Sieve(Index cols) : limits_(cols, kInfinity), zeros_(cols), picks_(cols), open_(cols) {}

  void open(Index col) {
    limits_[col] = kInfinity;
    ++open_;
    few_.clear();
  }
  void close(Index col) {
    limits_[col] = -kInfinity;
    --open_;
  }

  std::span<const Index> sift(const Row<double>& row, double ceiling) {
    Index count = 0;
    if (row.cols) {
      for (Index k = 0; k < row.size; ++k) {
        picks_[count] = k;
        count += row.costs[k] < std::min(ceiling, limits_[row.cols[k]]);
      }
    } else if (open_ < row.size / kSparseShare) {
      for (Index col = few_.empty() && open_ > 0 ? 0 : row.size; col < row.size; ++col) {
        if (limits_[col] > 0) few_.push_back(col);
      }
      if (Index(few_.size()) > open_) {
        std::erase_if(few_, [&](Index col) { return limits_[col] < 0; });
      }
      for (const Index col : few_) {
        picks_[count] = col;
        count += row.costs[col] < std::min(ceiling, limits_[col]);
      }
    } else {
      count = BPMATCH_DISPATCH(pick_closer)(row.costs, zeros_.data(), limits_.data(), row.size, 0,
                                            ceiling, picks_.data());
    }
    return {picks_.data(), std::size_t(count)};
  }

 private:
  static constexpr Index kSparseShare = 32;  // with fewer columns open, they are read one by one

  std::vector<double> limits_, zeros_;
  std::vector<Index> picks_;
  std::vector<Index> few_;  // if not empty, it has every open column
  Index open_;
};

}  // namespace

void match_greedily(const Source<double>& source, const double* prices, std::vector<Index>& col_of,
                    Watch& watch) {
  // A taken column's price is infinite, which spares the loop a test.
  std::vector<double> asking(source.cols);
  if (prices) asking.assign(prices, prices + source.cols);
  for (const Index col : col_of) {
    if (col != kNone) asking[col] = kInfinity;
  }
  Scratch<double> scratch;
  for (Index i = 0; i < source.rows; ++i) {
    if (col_of[i] != kNone) continue;
    const Row<double> row = source.row(i, scratch);
    double best = kInfinity;
    for (Index k = 0; k < row.size; ++k) {
      const double value = row.costs[k] + asking[row.col(k)];
      if (value < best) [[unlikely]] {
        best = value;
        col_of[i] = row.col(k);
      }
    }
    if (col_of[i] != kNone) asking[col_of[i]] = kInfinity;
    watch.tick(row.size + source.scan_work());
  }
}

Deficiency match_maximum(const Source<double>& source, std::vector<Index>& col_of, Watch& watch,
                         double ceiling) {
  std::vector<Index> row_of = owners(col_of, source.cols);
  std::vector<Index> parent(source.cols, kNone), root_of(source.rows);
  Scratch<double> scratch;
  Sieve unreached(source.cols);
  Deficiency forest;
  for (bool grew = true; grew;) {
    grew = false;
    for (const Index col : forest.cols) unreached.open(col);
    forest.rows.clear();
    forest.cols.clear();
    for (Index i = 0; i < source.rows; ++i) {
      if (col_of[i] == kNone) forest.rows.push_back(root_of[i] = i);
    }
    for (std::size_t next = 0; next < forest.rows.size(); ++next) {
      const Index i = forest.rows[next];
      if (col_of[root_of[i]] != kNone) continue;
      const Row<double> row = source.row(i, scratch);
      watch.tick(row.size + source.scan_work());
      const auto fresh = unreached.sift(row, ceiling);
      const auto last =
          std::ranges::find(fresh, kNone, [&](Index k) { return row_of[row.col(k)]; });
      if (last != fresh.end()) {
        const Index k = *last;
        forest.cols.push_back(row.col(k));
        unreached.close(row.col(k));
        parent[row.col(k)] = i;
        for (Index col = row.col(k); col != kNone;) {
          row_of[col] = parent[col];
          col = std::exchange(col_of[parent[col]], col);
        }
        grew = true;
        continue;
      }
      for (const Index k : fresh) {
        const Index col = row.col(k);
        unreached.close(col);
        parent[col] = i;
        root_of[row_of[col]] = root_of[i];
        forest.cols.push_back(col);
        forest.rows.push_back(row_of[col]);
      }
    }
  }
  std::sort(forest.rows.begin(), forest.rows.end());
  std::sort(forest.cols.begin(), forest.cols.end());
  return forest;
}

}  // namespace bpmatch
