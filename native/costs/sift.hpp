// The cheapest few pairs of every row and of every column, in one pass over the rows.
//
// A row ranks its pairs by cost + the column's price, and a column by cost + the row's price.
// Invariant: each column holds its cheapest pairs among the rows seen, in rising order. Memory is
// O(rows · per_row + cols · per_col).
#pragma once

#include <vector>

#include "costs/source.hpp"
#include "runtime/watch.hpp"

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

// Throws InvalidCost.
template <class V>
Sifted<V> sift(const Source<V>& source, const V* row_prices, const V* col_prices, Index per_row,
               Index per_col, Watch& watch);

// The positions of each node's `depth` lowest scores, whatever order the entries come in. Linear.
std::vector<Offset> best_of_each(std::span<const Index> nodes, const Index* partners,
                                 const double* scores, Index depth);

}  // namespace bpmatch
