// The costs of a source as exact wide integers, in units of 2^exponent.
#pragma once

#include <memory>

#include "costs/source.hpp"
#include "numbers/wide.hpp"
#include "runtime/watch.hpp"

namespace bpmatch {

struct WideCosts {
  const Source<double>* base;
  int exponent;  // no cost has a bit below 2^exponent
  int limbs;     // enough for any sum that a solver forms
  // Costs that no machine type holds come whole: `limbs` limbs for each entry of a sparse base.
  const Limb* table = nullptr;
  const Offset* starts = nullptr;
};

// The extremes of the allowed costs, and the lowest bit set in any of them.
struct CostRange {
  double least = kInfinity, most = -kInfinity;
  double runner_up = -kInfinity;  // the greatest below `most`
  int lowest_bit = std::numeric_limits<int>::max();
};

// One pass. Throws InvalidCost.
CostRange cost_range(const Source<double>& source, Watch& watch);

// Whether, in a few rows, the greatest cost is repeated and dwarfs all the others.
bool has_stand_in(const Source<double>& source);

// For the wide integers. `costs.base` must outlive the source.
template <class V>
std::unique_ptr<Source<V>> widened(const WideCosts& costs);

}  // namespace bpmatch
