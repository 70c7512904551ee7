// The best of the largest matchings, where not every row can be matched.
//
// The rows that some largest matching leaves free have fewer partners than members, and every
// largest matching gives all of those partners to them (Dulmage and Mendelsohn). So that block can
// be turned on its side, and the other rows' edges into it dropped, which leaves a feasible
// problem.
#pragma once

#include "direct/graph.hpp"
#include "graph/cardinality.hpp"

namespace bpmatch::direct {

// Grows the graph's matching to a largest one, whatever the duals.
Deficiency grow_matching(Graph& graph);

// Gives the graph that optimum, with an exit cost and duals under which it is the optimum of any
// size too.
Ending match_most(Graph& graph, const Deficiency& lack);

}  // namespace bpmatch::direct
