// The cheap ways to match most rows of a sparse problem, before any search.
#pragma once

#include "direct/graph.hpp"

namespace bpmatch::direct {

// Gives each row its cheapest column, if that is free, and lists the rows that need another.
// Returns false if a row must be matched, and has no column.
bool take_cheapest(Graph& graph, std::vector<Index>& free);

// Raises each free column's dual until some row has it among its best, and matches the free rows
// that then can be. Only a square problem may. Returns false if a column has no row.
bool cheapen_free_columns(Graph& graph, std::vector<Index>& free);

// An auction with no ε: exact, and far cheaper than searches while many columns are free. It has
// no reason to end, so its rounds are limited. Leaves the free rows in `bidders`.
void bid_in_rounds(Graph& graph, std::vector<Index>& bidders);

}  // namespace bpmatch::direct
