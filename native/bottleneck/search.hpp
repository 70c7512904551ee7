// The least cost that the worst pair of a solution can have, and the proof that none is less.
//
// A probe asks whether the pairs below a ceiling suffice. If so, the worst pair used is an upper
// bound. If not, the search for more pairs ends at a cut, and the cheapest further pair across it
// is a lower bound. The next ceiling halves the doubles between the bounds, so there are at most
// about 130 probes, and seldom over 20. Each is a maximum matching, or a maximum flow.
#pragma once

#include <span>
#include <vector>

#include "costs/source.hpp"
#include "runtime/watch.hpp"

namespace bpmatch::bottleneck {

// The pairs cheaper than `worst` that touch no covered node, and all that the covered nodes can
// take, are too few.
struct Proof {
  double worst;
  std::vector<Index> rows, cols;
  int probes;
};

// Among matchings as large as `col_of`, which is not empty, and whose pairs have these costs.
// `likely_least` only guides the probes.
Proof of_matching(Source<double>& source, std::vector<Index> col_of, std::vector<double> costs,
                  double likely_least, Watch& watch);

// These capacities, of the rows and then the columns, must allow this many pairs, which is not 0.
struct Demand {
  std::span<const Index> capacities;
  Offset pairs;
};

// The pairs that cost at most `worst` are known to meet every demand.
Proof of_flows(const Source<double>& source, std::span<const Demand> demands, double worst,
               double likely_least, Watch& watch);

}  // namespace bpmatch::bottleneck
