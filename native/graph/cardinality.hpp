// Grows a matching as far as the allowed pairs permit.
#pragma once

#include <vector>

#include "costs/source.hpp"
#include "runtime/watch.hpp"

namespace bpmatch {

// Rows with fewer partners than members: the proof that not every row can be matched.
struct Deficiency {
  std::vector<Index> rows, cols;
};

// Gives each free row, in turn, its cheapest free column by cost + price (`prices` may be null).
// `col_of` holds each row's column, or kNone. One pass over the free rows.
void match_greedily(const Source<double>& source, const double* prices, std::vector<Index>& col_of,
                    Watch& watch);

// Augments to a maximum matching, whatever it costs. Returns every row that some maximum matching
// leaves free, and their partners; both are empty if all rows are matched.
// Only pairs that cost less than `ceiling` count.
Deficiency match_maximum(const Source<double>& source, std::vector<Index>& col_of, Watch& watch,
                         double ceiling = kInfinity);

}  // namespace bpmatch
