// Finds the rows, and the columns, of a matrix that are copies of each other, bit for bit.
#pragma once

#include <optional>
#include <vector>

#include "costs/dense.hpp"
#include "runtime/watch.hpp"

namespace bpmatch {

// For each row, and for each column, the first one that equals it.
struct Copies {
  std::vector<Index> rows, cols;
};

// Whether `find_copies` is worth its pass, as judged from a few rows and columns.
bool may_have_copies(const DenseView& view, double shrinkage);

// Nothing, unless the distinct rows and columns have `shrinkage` times fewer pairs.
std::optional<Copies> find_copies(const DenseView& view, double shrinkage, Watch& watch);

}  // namespace bpmatch
