// First prices for the pairs up to the bottleneck, from the optimum over all pairs.
//
// Few rows lose their pair, but what remains barely has a matching, so their paths are long and an
// auction turns into a price war. Here a phase is one Dijkstra search from all free rows at once,
// after which every tree that holds a free column augments. Invariant: each matched row's pair is
// its best, to within rounding. The prices are only a guess, and no result rests on them.
#pragma once

#include <vector>

#include "costs/sparse.hpp"
#include "runtime/watch.hpp"

namespace bpmatch::bottleneck {

// `col_of` gives every row a column, and `prices` prove that optimal among more pairs than the
// source has. The source must still have such a matching.
std::vector<double> mended_prices(const SparseSource& source, std::vector<Index> col_of,
                                  std::vector<double> prices, Watch& watch);

}  // namespace bpmatch::bottleneck
