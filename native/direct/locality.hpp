// Numbers a sparse graph's nodes so that neighbours lie close in memory. Searches in a large
// geometric graph otherwise spend most of their time waiting for it. Linear.
#pragma once

#include <optional>
#include <vector>

#include "direct/graph.hpp"

namespace bpmatch::direct {

struct Renumbered {
  std::vector<Index> old_rows, old_cols;  // by new number
  Matrix matrix;
};

// Numbers the columns breadth first, and each row after its first column. Returns nothing if
// neighbours lie close already, or if they cannot, as in a random graph. The graph's matching
// must be that of take_cheapest.
std::optional<Renumbered> renumber(const Graph& graph);

}  // namespace bpmatch::direct
