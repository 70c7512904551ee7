// Shortest augmenting paths on a sparse matrix, searched from both ends.
//
// A sparse row is its own list of candidates, and its columns can be listed as cheaply, which dense
// and computed costs do not allow. That matters once few columns are free: a search from the row
// alone then crosses most of the graph, while two that meet cross about its square root.
//
// Invariant: cost ≥ row dual + column dual for every settled row, with equality on its pair. The
// edges of the others count as no shorter than zero, so a search expands each node at most once,
// and keeps the settled rows so. Each search settles one more row.
#pragma once

#include "direct/graph.hpp"

namespace bpmatch::direct {

// Gives each of the `unsettled` rows its best column, and then each free column a dual of zero
// unless the graph is square. Leaves off after so many `passes` of work; if `impatient`, as soon as
// the pace shows that they will not do.
Ending search_two_way(Graph& graph, const std::vector<Index>& unsettled, double passes,
                      bool impatient);

}  // namespace bpmatch::direct
