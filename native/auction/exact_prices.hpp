// The least exact prices, from those of the doubles upwards, at which every row's pair is its best
// among the near-tight ones: Bellman and Ford's method, one strong component after another.
//
// A row stands for its column too, and one further node for all the free columns. A component's
// passes end, since after as many as it has nodes, either no price rises or the nodes that last
// raised each other form a cycle.
#pragma once

#include "auction/near_tight.hpp"
#include "auction/outcome.hpp"

namespace bpmatch {

// Rows among which a better matching exists, and the near-tight pairs that could be in it.
struct Knot {
  std::vector<Index> rows;
  std::vector<Offset> starts{0}, pairs;  // by row of the knot; places in the NearTight
};

struct ExactPrices {
  std::vector<Knot> knots;
  std::optional<ExactDuals> duals;  // if there is no knot, and no pair left out can matter
  double highest_rise = 0;
};

// The components, of two rows or more, in which no cost's magnitude is above `most`.
std::vector<Knot> faint_components(const NearTight& tight, double most);

// `source_cols` excludes the ways out.
ExactPrices exact_prices(const NearTight& tight, Index source_cols, std::optional<double> threshold,
                         Watch& watch);

}  // namespace bpmatch
