// The way in to the blossom solver; blossom/rounds.hpp has its schedule.
#pragma once

#include "blossom/int64.hpp"
#include "blossom/nest.hpp"
#include "blossom/pool.hpp"
#include "costs/widened.hpp"

namespace bpmatch::blossom {

// Costs are rounded down to whole units of 2^exponent, and duals come in halves of that unit.
template <class V>
struct Task {
  const WideCosts& costs;
  std::optional<V> threshold;  // in units, rounded up
  double ceiling;              // no float cost of this or more is taken
  bool partial;
  bool strict;  // pricing may not overlook a violation as small as the rounding of doubles
  int threads;
  std::function<void()> report;  // before each round
};

template <class V>
struct Answer {
  Solution<V> solution;  // empty, if the task is infeasible
  // If more than one vertex must stay unpaired: a Tutte set, and one vertex of each odd component
  // that is left without it.
  std::vector<Index> tutte_set, stranded;
  int rounds = 0;
};

// Thrown when duals are too near the end of the doubles for pricing. The edges must be listed.
struct Unpriceable {};
inline constexpr double kLargestPriced = 0x1p1000;

// For Int64 and the wide integers. Nothing, if the type is too narrow.
template <class V>
std::optional<Answer<V>> solve(Pool& pool, const Task<V>& task, Watch& watch);

}  // namespace bpmatch::blossom
