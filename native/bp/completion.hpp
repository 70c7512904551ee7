// The paper's completion of a partial matching, which only ever adds pairs.
//
// Each component of the conflict graph has at most one cycle. For an edge e of it, either e is
// chosen and both its ends go, or e alone goes. Both cases leave a forest, on which belief
// propagation finds a best T-matching: one that covers every inner node. The heavier case wins.
// That takes time linear in the nodes, and leaves no conflict edge with both ends free.
//
// Departures from the paper: the first case is credited with the weight of e, and an edge weighs
// `worst` − cost, so that no weight is negative and adding a constant changes no answer.
#pragma once

#include <span>
#include <vector>

#include "bp/conflict_graph.hpp"
#include "graph/cardinality.hpp"

namespace bpmatch {

// The partial matching and the forests' pairs, as each row's column or kNone. `row_costs` and
// `col_costs` hold the cost of the pair that each node believes in, and none exceeds `worst`.
// On each cycle, e is the belief of the lowest row.
std::vector<Index> resolve_conflicts(const Beliefs& beliefs, std::span<const double> row_costs,
                                     std::span<const double> col_costs, double worst);

// Matches the rest greedily by cost + price. With a finite threshold it takes only cheaper pairs.
// Without one, augmenting paths take over where forbidden pairs block the way.
Deficiency match_rest(const Source<double>& source, const double* prices, double threshold,
                      std::vector<Index>& col_of, Watch& watch);

}  // namespace bpmatch
