// Numbers a sparse graph's nodes so that neighbours lie close in memory. Searches in a large
// geometric graph otherwise spend most of their time waiting for it. Linear.
#pragma once

#include <optional>
#include <vector>

#include "costs/sparse.hpp"
#include "runtime/large_vector.hpp"
#include "runtime/watch.hpp"

namespace bpmatch::direct {

struct Renumbered {
  std::vector<Index> old_rows, old_cols;  // by new number
  LargeVector<Offset> starts;
  LargeVector<Index> indices;  // in no order within a row
  LargeVector<double> costs;
};

// Numbers the columns breadth first, and each row after its first column.
// Returns nothing if the search keeps meeting new columns, as it does in a random graph.
std::optional<Renumbered> renumber(const SparseView& view, const double* costs, Watch& watch);

}  // namespace bpmatch::direct
