// The most pairs that upper capacities allow, whatever they cost, by Dinic's algorithm.
//
// Each phase labels the nodes by their distance from a row with room, and then augments along
// paths that descend no level until none is left. The shortest path grows with every phase. A phase
// reads each row that it reaches, and again for each step that it takes from that row.
#pragma once

#include <span>
#include <vector>

#include "costs/source.hpp"
#include "runtime/watch.hpp"

namespace bpmatch::flow {

struct MostPairs {
  std::vector<Index> used;     // the pairs at each node: rows, then columns
  std::vector<Index> reached;  // the nodes that alternating paths reach from rows with room
};

// `capacities` holds the rows', then the columns'. With `count_only`, `reached` may be wrong.
MostPairs most_pairs(const Source<double>& source, std::span<const Index> capacities, Watch& watch,
                     bool count_only = false);

}  // namespace bpmatch::flow
