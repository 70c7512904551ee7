// The threshold algorithm for the bottleneck assignment problem, an idea that goes back to
// Garfinkel (Operations Research 19, 1971). It finds the least cost that the worst pair of a
// solution can have, and a vertex cover that proves it.
//
// A *probe* asks whether the pairs below a ceiling contain a solution, by finding a maximum
// matching or a maximum flow among them. Invariant: the answer lies between a lower and an upper
// bound.
//
// Departures from a binary search over the sorted costs:
// - The costs are never sorted or stored. Each ceiling halves the number of doubles between the
//   bounds, so there are at most about 130 probes, and seldom more than 20.
// - A bound moves past the ceiling, to a cost that occurs. If the probe succeeds, the worst pair
//   that it used is an upper bound. If it fails, it ends at a minimum cut, and the cheapest further
//   pair across that cut is a lower bound.
// - A probe starts from the matching of an earlier one. On sparse costs it need not find a maximum
//   matching at all; see bidirectional_probe.hpp.
// - Capacities are allowed, and the matching need not be perfect.
#pragma once

#include <span>
#include <vector>

#include "costs/source.hpp"
#include "runtime/monitor.hpp"
#include "runtime/thread_team.hpp"

namespace bpmatch::bottleneck {

// `rows` and `cols` are the cover. Their capacities, plus the number of pairs cheaper than `worst`
// that they do not cover, are less than a solution needs.
struct Proof {
  double worst;
  std::vector<Index> rows, cols;
  int probes;
};

// Searches among the matchings with as many pairs as `col_of`, which must have some. `costs` has
// the cost of each row's pair, or -infinity. `likely_bound` is a lower bound up to rounding, and
// only guides the probes.
Proof search_by_matchings(Source<double>& source, std::vector<Index> col_of,
                          std::vector<double> costs, double likely_bound, ThreadTeam& team,
                          Monitor& monitor);

// Extends a matching to a maximum one, by the same search as a probe. If the source has a k-d tree,
// that is far quicker than match_maximum, which reads whole rows.
void extend_by_range_queries(Source<double>& source, std::vector<Index>& col_of, Monitor& monitor);

// These capacities, of the rows and then the columns, must allow this many pairs, which is not 0.
struct Requirement {
  std::span<const Index> capacities;
  Offset pairs;
};

// The same with capacities. The pairs that cost at most `worst` must meet every requirement.
Proof search_by_flows(const Source<double>& source, std::span<const Requirement> requirements,
                      double worst, double likely_bound, Monitor& monitor);

}  // namespace bpmatch::bottleneck
