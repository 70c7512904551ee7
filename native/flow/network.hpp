// A flow problem as a balanced one, in which every row sends and every column takes a fixed mass.
//
// A node's mass is the most that it may have. Two further columns, the hubs, take what is not used.
// A row sends that straight to the row hub. A column with room to spare gets a further row, its
// filler, which sends to it or to the column hub. The hubs' masses fix the amount moved. Under a
// threshold that amount is free: one hub does both, and a row pays the threshold to use it.
//
// The nodes are numbered: columns, the two hubs, the root of the basis, rows, fillers.
#pragma once

#include <algorithm>
#include <vector>

#include "flow/solve.hpp"

namespace bpmatch::flow {

class Network {
 public:
  Network(Index row_count, Index col_count, const Amounts& amounts, bool has_threshold);

  Index nodes() const { return Index(mass.size()); }
  bool is_filler(Index node) const { return node >= first_filler; }
  Index filled_by(Index filler) const { return filled_[filler - first_filler]; }

  // What a row, but no filler, may send to its hub.
  double spare(Index row) const {
    return rows_full ? 0 : mass[row] - amounts_.least[row - first_row];
  }

  double spare_of_col(Index col) const {
    return cols_full ? 0 : mass[col] - amounts_.least[rows + col];
  }

  // Infinite where the row's mass is limit enough.
  double capacity(Index row, Index col) const {
    if (is_filler(row)) return kInfinity;
    const double limit = col < cols ? amounts_.per_pair : spare(row);
    return limit < mass[row] ? limit : kInfinity;
  }

  // Whether rounding can explain that this much is left over at the node.
  bool negligible(double amount, Index node) const {
    return amount <= std::min(most_lost, amounts_.rounding * (double(rows) + cols) * mass[node]);
  }

  const Index rows, cols, col_hub, row_hub, root, first_row, first_filler;
  bool rows_full, cols_full;  // whether a side has nothing to spare
  double supply;              // of the rows
  double most_lost;           // to rounding, at any one node
  std::vector<double> mass;

 private:
  const Amounts amounts_;
  std::vector<Index> filled_;
};

}  // namespace bpmatch::flow
