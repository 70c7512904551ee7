// Shortest augmenting paths on a sparse matrix, searched from both ends.
//
// A sparse row is its own list of candidates, and its columns can be listed as cheaply, which dense
// and computed costs do not allow. That matters once few columns are free: a search from the row
// alone then crosses most of the graph, while two that meet cross about its square root.
//
// Invariant: cost ≥ row dual + column dual for every matched row, with equality on its pair. In a
// rectangular problem, free columns keep a dual of zero. A search expands each node at most once.
#pragma once

#include "costs/sparse.hpp"
#include "exact/precision.hpp"
#include "runtime/large_vector.hpp"
#include "runtime/watch.hpp"

namespace bpmatch {

// The caller's arrays, by row and by column. A free row gets kNone, and zeros.
struct TwoWayArrays {
  std::int64_t* col_of;
  double *cost_of, *row_duals, *col_duals;
};

struct TwoWayAnswer {
  enum Status {
    solved,
    guessed,  // the column duals are a start for ε-scaling, or for wider numbers
    failed,
  };

  Status status = failed;
  double passes = 0;
  Index pairs = 0;
  Total total{};
};

// Rows are the smaller side. `exit_cost` is the threshold, or infinity. Only `view.starts` need
// have been checked. Fails on infeasible problems, on costs that are not finite, and unless each
// row's columns rise and are in range.
TwoWayAnswer solve_two_way(const SparseView& view, double exit_cost, Watch& watch,
                           const TwoWayArrays& out);

}  // namespace bpmatch
