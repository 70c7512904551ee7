// match_maximum grows a breadth-first forest from all free rows at once, and each tree that finds a
// free column augments. A row is read again in a round only after it has taken a full share of
// columns. Every round but the last matches at least one more row; in practice it matches most of
// those left.
#include "graph/cardinality.hpp"

#include <algorithm>
#include <utility>

#include "graph/sieve.hpp"

namespace bpmatch {
namespace {

std::vector<Index> owners(const std::vector<Index>& col_of, Index cols) {
  std::vector<Index> row_of(cols, kNone);
  for (Index i = 0; i < Index(col_of.size()); ++i) {
    if (col_of[i] != kNone) row_of[col_of[i]] = i;
  }
  return row_of;
}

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
  constexpr std::size_t kLeastShare = 8;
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
    // Without a limit, the first tree on dense rows takes every column, and is the only one to
    // grow.
    const std::size_t share = kLeastShare + source.cols / (forest.rows.size() + 1);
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
      for (const Index k : fresh.first(std::min(share, fresh.size()))) {
        const Index col = row.col(k);
        unreached.close(col);
        parent[col] = i;
        root_of[row_of[col]] = root_of[i];
        forest.cols.push_back(col);
        forest.rows.push_back(row_of[col]);
      }
      if (fresh.size() > share) forest.rows.push_back(i);
    }
  }
  std::sort(forest.rows.begin(), forest.rows.end());
  forest.rows.erase(std::unique(forest.rows.begin(), forest.rows.end()), forest.rows.end());
  std::sort(forest.cols.begin(), forest.cols.end());
  return forest;
}

}  // namespace bpmatch
