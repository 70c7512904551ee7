// An auction with ε-scaling in single precision, on each node's few best edges. It only proposes
// a matching and duals: direct/mend.hpp and the searches make them exact, whatever they are.
//
// In a phase the rows bid, and then, unless the graph is square, the free columns bid their prices
// back down to zero. The last few bidders of a phase take as long as all the others, so they are
// left to the searches. It ends because the bids of a phase and the rises of ε are limited.
#pragma once

#include "direct/graph.hpp"

namespace bpmatch::direct {

// Starts from the graph's matching and duals, replaces them, and lists the rows that are not yet
// settled. Returns false if it finds that the rows cannot all be matched.
bool scale(Graph& graph, std::vector<Index>& unsettled);

}  // namespace bpmatch::direct
