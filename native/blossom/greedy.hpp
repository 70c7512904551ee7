// The completion of belief propagation's pairs within one pool.
#pragma once

#include "costs/source.hpp"
#include "runtime/watch.hpp"

namespace bpmatch::blossom {

// Gives each unpaired vertex in turn the unpaired one of least cost + price, among those that cost
// less than `gate`. The source must be symmetric, with its diagonal forbidden.
void pair_greedily(const Source<double>& source, const double* prices, double gate,
                   std::vector<Index>& mates, Watch& watch);

}  // namespace bpmatch::blossom
