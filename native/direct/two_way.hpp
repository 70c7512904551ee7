// Shortest augmenting paths on a sparse matrix, searched from both ends.
//
// A sparse row is its own list of candidates, and its columns can be listed as cheaply, which dense
// and computed costs do not allow. That matters once few columns are free: a search from the row
// alone then crosses most of the graph, while two that meet cross about its square root.
//
// Invariant: cost ≥ row dual + column dual for every matched row, with equality on its pair. In a
// rectangular problem, free columns keep a dual of zero. A search expands each node at most once.
#pragma once

#include "direct/graph.hpp"

namespace bpmatch::direct {

enum class Searched { all, some, in_vain };

// Matches the free rows, or only some if ε-scaling looks the quicker way on.
Searched search_two_way(Graph& graph, const std::vector<Index>& free);

}  // namespace bpmatch::direct
