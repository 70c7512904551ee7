// Shortest augmenting paths over whole rows, for matrices too small to repay candidates.
#pragma once

#include "numbers/dtype.hpp"
#include "runtime/types.hpp"
#include "simd/dispatch.hpp"

namespace bpmatch::simd {

// Column arrays are padded to a multiple of this many places.
inline constexpr Index kPadding = 8;

// From this many rows on, a square problem lists so many of each row's tied best columns.
inline constexpr Index kLeastRowsForTies = 64, kListedTies = 8;

// All the arrays belong to the caller. Rows are the smaller side.
struct DirectProblem {
  Index rows, cols, padded;
  Offset most_sweeps;  // gives up once it expects to need more
  bool only_easy;      // and also if many rows clash, unless the costs are capped
  double exit_cost;    // of leaving a row free; infinity without a threshold
  // Row i is at matrix + i * row_step. If there is a `fetch`, it must first be asked to put the
  // wanted columns there.
  const void* matrix;
  bool floats;  // or else doubles
  Offset row_step;
  void (*fetch)(const void* context, Index i, Index first, Index count);
  const void* context;
  // The rows as the user holds them, `given_step` bytes apart, if the sweeps are the first to read
  // them.
  Upcoming given;
  Offset given_step;

  // Results. By row: its column or kNone, its pair's cost, its best cost. By column: its price.
  Index* col_of;
  double *cost_of, *best_costs, *prices;
  double* deepest_price;  // is set if the prices started further from zero than the costs explain

  // Working space. By column:
  Index* row_of;
  double *distances, *open_prices, *taken;
  // By row:
  Index* waiting;
  Index* ties;  // kListedTies each
  // By step of a search, of which there are at most rows + 1:
  Index *visited, *settled;
  double *offsets, *levels;
};

// Returns the number of rows swept: 0 if it gave up, or the problem is infeasible or may hold NaN
// or -inf.
BPMATCH_KERNEL(Offset solve_direct(const DirectProblem& problem))

}  // namespace bpmatch::simd
