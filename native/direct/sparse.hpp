// Sparse problems with short rows, solved without candidates: first bids, then two-way searches.
#pragma once

#include "costs/sparse.hpp"
#include "numbers/precision.hpp"
#include "runtime/watch.hpp"

namespace bpmatch::direct {

// The caller's arrays, by row and by column. A free row gets kNone, and zeros.
struct SparseArrays {
  std::int64_t* col_of;
  double *cost_of, *row_duals, *col_duals;
};

struct SparseAnswer {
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
SparseAnswer solve_sparse(const SparseView& view, double exit_cost, Watch& watch,
                          const SparseArrays& out);

}  // namespace bpmatch::direct
