// Sum-product belief propagation over matchings. A matching weighs the product of w(i,j) over its
// pairs and of alone(v) over its unmatched nodes. With sums over the other neighbours,
//
//   m(j→i) = w(i,j) / (alone(j) + Σ m(i'→j)),   m(i→j) = w(i,j) / (alone(i) + Σ m(j'→i)),
//
// and a node's belief in a pair is that pair's share of all that the node hears.
//
// Invariant: a node's sum is held as its largest term and the rest, so leaving one term out never
// cancels, however the largest dominates. The state is one message an entry. An iteration reads the
// weights and rewrites the messages once, with two divisions an entry and no exponential.
#pragma once

#include <span>

#include "runtime/team.hpp"
#include "runtime/watch.hpp"

namespace bpmatch {

// Weights lie in [0, 1], and some matching has weight 1.
struct PairWeights {
  const Offset* starts;  // of each row's entries, and their end
  const Index* cols;     // null if every row has every column
  const double* pairs;
  std::span<const double> rows_alone, cols_alone;
};

struct SumProductRun {
  Offset iterations;
  bool converged;
};

// Iterates until both ends of every pair agree to within `tolerance`, which holds exactly at a
// fixed point and only there. Leaves the rows' beliefs in `beliefs`, one for each entry.
SumProductRun sum_product(const PairWeights& weights, double tolerance, Offset max_iterations,
                          double* beliefs, Team& team, Watch& watch);

}  // namespace bpmatch
