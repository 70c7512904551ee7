// The exact probability of each pair, in those components of the graph of non-zero weights that are
// small enough. Components are independent, so the others can be left to sum-product.
//
// The nodes of a component's longer side choose in turn. before[t][S] sums the weights of the ways
// in which the first t of them take just the set S of the smaller side, and after[t][S] those of
// the ways to finish from there. A pair's probability is a sum of before · weight · after.
//
// Every term is positive, so nothing cancels. No weight exceeds 1 and some matching weighs 1, so
// nothing overflows, and what underflows is negligible. With s nodes on the smaller side, the work
// is 2^s · (pairs + nodes of the longer side), and the memory 2^s doubles for each of those nodes.
#pragma once

#include <vector>

#include "bp/sum_product.hpp"

namespace bpmatch {

struct ExactSums {
  std::vector<Offset> places;  // among the entries
  std::vector<double> probabilities;
  bool whole = true;  // no component was left out
};

ExactSums sum_exactly(const PairWeights& weights, double most_work, Team& team, Watch& watch);

}  // namespace bpmatch
