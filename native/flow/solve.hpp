// The cheapest flow from rows to columns, which answers both `allocate` and `transport`.
#pragma once

#include <functional>
#include <optional>
#include <span>
#include <vector>

#include "costs/source.hpp"
#include "runtime/team.hpp"
#include "runtime/watch.hpp"

namespace bpmatch::flow {

// Amounts are doubles whatever the costs are. Whole ones are exact.
struct Amounts {
  std::span<const double> least, most;  // at each node: the rows, then the columns
  double moved;                         // in all; under a threshold, an estimate
  double per_pair;                      // 1, or infinity
  double rounding;                      // the share of the total that may be lost; 0 if whole
};

template <class V>
struct FirstPair {
  Index row, col;
  V cost;
};

template <class V>
struct Problem {
  Amounts amounts;
  std::optional<V> threshold;
  V quantum;              // a power of two that divides every cost and the threshold; 0 for floats
  std::vector<V> prices;  // a guess for the columns, or empty
  std::vector<FirstPair<V>> pairs = {};  // tight at those prices, and to be filled first, in order
  double unplaced = 0;  // to find prices only: stop once no more than this share is left over
  std::function<void(double bound)> report = {};  // only for double, and pairs with no limit
};

enum class Status {
  optimal,
  stopped,
  infeasible,
  imprecise,  // for double: the answer is in doubt, but its prices are a good guess
};

template <class V>
struct Plan {
  Status status;
  std::vector<Index> rows, cols;
  std::vector<double> amounts;
  std::vector<V> duals;      // of the rows, of the columns, and last of the amount moved
  std::vector<Index> stuck;  // if infeasible: nodes of one side, and all their partners
  double passes;
};

// The source has rows and columns. It is fastest with rows as the longer side.
template <class V>
Plan<V> solve(Source<V>& source, const Problem<V>& problem, Team& team, Watch& watch);

}  // namespace bpmatch::flow
