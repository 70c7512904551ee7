// Turns the near duals of a nearly optimal matching into exact ones, by label correction: where a
// row prefers another column to its own, that column's dual falls until it does not.
#pragma once

#include "direct/graph.hpp"

namespace bpmatch::direct {

// Lists the rows that are left for the searches: those that are free, and those whose pair may not
// be their best. The corrections would go round a cycle that improves the matching for ever, so
// their number is limited. Returns how many were still due.
Index mend_duals(Graph& graph, std::vector<Index>& unsettled);

// The most by which a row's pair, or its way out, is worse than its best at the columns' duals.
// It trusts nothing that the steps have kept, and so checks them all.
double worst_regret(const Graph& graph);

}  // namespace bpmatch::direct
