// The cheapest few pairs of every row and of every column, in one pass over the rows.
//
// A row ranks its pairs by cost + the column's price, and a column by cost + the row's price.
// Invariant: each column holds its cheapest pairs among the rows seen, in rising order. Memory is
// O(rows · per_row + cols · per_col).
#pragma once

#include <algorithm>
#include <type_traits>
#include <vector>

#include "costs/shortlist.hpp"
#include "runtime/watch.hpp"
#include "simd/scan.hpp"

namespace bpmatch {

template <class V>
struct Pick {
  Index row, col;
  V value;  // cost + the partner's price
};

// Each list includes a cheapest pair of every node that has one.
template <class V>
struct Sifted {
  std::vector<Pick<V>> of_rows, of_cols;
};

template <class V>
class ColumnLeaders {
 public:
  ColumnLeaders(Index cols, Index depth)
      : depth_(depth),
        leaders_(Offset(cols) * depth, {kNone, kNone, infinity<V>()}),
        cuts_(cols, infinity<V>()),
        zeros_(cols),
        closer_(cols + simd::kGroups) {}

  void offer(Index i, const Row<V>& row, const V& price) {
    if constexpr (std::is_same_v<V, double>) {
      if (!row.cols) {
        const Index count = BPMATCH_DISPATCH(pick_closer)(
            row.costs, zeros_.data(), cuts_.data(), row.size, price, kInfinity, closer_.data());
        for (Index k = 0; k < count; ++k) offer({i, closer_[k], row.costs[closer_[k]] + price});
        return;
      }
    }
    const V forbidden = infinity<V>();
    for (Index k = 0; k < row.size; ++k) {
      if (row.costs[k] != forbidden) offer({i, row.col(k), row.costs[k] + price});
    }
  }

  std::vector<Pick<V>> picks() && {
    std::erase_if(leaders_, [](const Pick<V>& pick) { return pick.row == kNone; });
    return std::move(leaders_);
  }

 private:
  void offer(const Pick<V>& pick) {
    if (!(pick.value < cuts_[pick.col])) return;
    Pick<V>* list = &leaders_[Offset(pick.col) * depth_];
    Index place = depth_ - 1;
    for (; place > 0 && pick.value < list[place - 1].value; --place) list[place] = list[place - 1];
    list[place] = pick;
    cuts_[pick.col] = list[depth_ - 1].value;
  }

  const Index depth_;
  std::vector<Pick<V>> leaders_;
  std::vector<V> cuts_, zeros_;
  std::vector<Index> closer_;
};

// Throws InvalidCost.
template <class V>
Sifted<V> sift(const Source<V>& source, const V* row_prices, const V* col_prices, Index per_row,
               Index per_col, Watch& watch) {
  // Taken in order, the rows of a sorted matrix would each displace every column's leader.
  constexpr Index kSweeps = 16;
  constexpr Index kFirstRows[kSweeps] = {0, 8, 4, 12, 2, 10, 6, 14, 1, 9, 5, 13, 3, 11, 7, 15};
  Sifted<V> found;
  ColumnLeaders<V> leaders(source.cols, per_col);
  Scratch<V> scratch;
  std::vector<Index> cols(per_row);
  std::vector<V> costs(per_row);
  for (const Index first : kFirstRows) {
    for (Index i = first; i < source.rows; i += kSweeps) {
      const Row<V> row = source.row(i, scratch);
      Shortlist<V> list{cols.data(), costs.data(), per_row, 0, V{}};
      shortlist(row, col_prices, source.tie_start(i, row.size), scratch, list);
      for (Index k = 0; k < list.size; ++k) {
        found.of_rows.push_back({i, cols[k], costs[k] + col_prices[cols[k]]});
      }
      leaders.offer(i, row, row_prices[i]);
      watch.tick(row.size);
    }
  }
  found.of_cols = std::move(leaders).picks();
  return found;
}

// The positions of each node's `depth` lowest scores, whatever order the entries come in. Linear.
std::vector<Offset> best_of_each(std::span<const Index> nodes, const Index* partners,
                                 const double* scores, Index depth);

}  // namespace bpmatch
