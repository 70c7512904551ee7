// Sparse problems with short rows: from the caller's arrays, through direct/schedule.hpp, to an
// answer that meets the precision rule.
#pragma once

#include "direct/edges.hpp"
#include "graph/cardinality.hpp"
#include "numbers/exact_duals.hpp"
#include "numbers/precision.hpp"

namespace bpmatch::direct {

struct SparseRequest {
  double exit_cost;  // the threshold, or infinity
  bool partial, exact;
  int threads;
};

// The caller's arrays, by row and by column. A free row gets kNone, and a cost of zero.
struct SparseArrays {
  std::int64_t* col_of;
  double *cost_of, *row_duals, *col_duals;
};

struct SparseAnswer {
  enum Status {
    solved,
    guessed,     // the longer side's duals are a start for the general solver
    infeasible,  // as `lack` proves
    declined,    // before any work: see read_rows
  };

  Status status = declined;
  double passes = 0;
  Index pairs = 0;
  Total total{};
  Deficiency lack{};
  // Where doubles would not do. Those of the shorter side are still to be raised by `lift`.
  std::optional<ExactDuals> exact_duals{};
  double lift = 0;
};

SparseAnswer solve_sparse(const GivenRows& given, const SparseRequest& request, Watch& watch,
                          const SparseArrays& out);

}  // namespace bpmatch::direct
