// The order of the sparse solver's steps. Each is entered or left on the work counted so far, never
// on the clock, so that the same input always gives the same pairs.
//
// 1. Each row takes its cheapest column, if that is free (direct/first_bids.hpp).
// 2. A large graph whose neighbours could lie close in memory is renumbered (direct/locality.hpp).
// 3. Exact bids, and then shortest paths (direct/two_way.hpp), go on while they promise to be
// quick.
// 4. Otherwise ε-scaling comes near the optimum (direct/scaling.hpp), its duals are made exact
//    (direct/mend.hpp), and shortest paths settle the few rows that are left.
#pragma once

#include "direct/graph.hpp"

namespace bpmatch::direct {

// Starts from a new graph. However it ends, the graph holds a matching.
Ending optimise(Graph& graph);

}  // namespace bpmatch::direct
