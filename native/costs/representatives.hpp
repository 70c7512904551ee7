// Picks a few rows and columns of a dense source that stand for all the others.
//
// A node is described by its costs to some landmarks on the other side, so that nodes with like
// costs lie close together, whatever the costs were computed from. They are cut into cells of equal
// count, and each cell gives its most central node. A random sample would leave the two sides out
// of balance by the square root of any region's count; these are out by a few nodes on its border.
#pragma once

#include <vector>

#include "costs/source.hpp"
#include "runtime/team.hpp"

namespace bpmatch {

struct Representatives {
  std::vector<Index> rows, cols;  // one for every `cell` nodes, with like ones together
  std::vector<Index> row_cells,
      col_cells;  // for each node, the place of the one that stands for it
};

// Adding a constant to a node's costs changes nothing if all of its side must be matched.
Representatives representatives(const Source<double>& source, Index cell, bool all_rows_matched,
                                bool all_cols_matched, Team& team);

// One node from each of `count` equal runs. The random choice within a run avoids periods in the
// input.
std::vector<Index> spread_sample(Index size, Index count);

}  // namespace bpmatch
