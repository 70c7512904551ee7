// The cheapest pairs within capacities, and whether double arithmetic was enough to find them.
#pragma once

#include <optional>
#include <span>
#include <vector>

#include "costs/source.hpp"
#include "runtime/watch.hpp"

namespace bpmatch::flow {

// The prices outgrew what double holds precisely enough.
struct LostPrecision {};

template <class V>
struct Problem {
  std::span<const Index> least, most;  // capacities: the rows', then the columns'
  std::optional<V> threshold;
  Offset pairs;  // without a threshold: how many to choose, which must be possible
  V quantum;     // a power of two that divides every cost and the threshold; zero for floats
};

template <class V>
struct Allocation {
  std::vector<Index> rows, cols;
  std::vector<V> duals;  // see Network::duals
  double passes;
};

// Solves a feasible problem with rows and columns. For double, throws LostPrecision rather than
// return a doubtful answer.
template <class V>
Allocation<V> allocate(Source<V>& source, const Problem<V>& problem, Watch& watch);

}  // namespace bpmatch::flow
