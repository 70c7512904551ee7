// A first flow and prices for sparse problems with capacities, by an auction with ε-scaling.
//
// Where nearly every place is needed, pivots move one unit at a time along long paths. Bids are far
// cheaper. A column has a seat for each unit of its mass, and its price is the lowest bid that
// holds one. A row bids for its best open arc, up to the value of its next plus ε. One more bidder,
// for the seats that stay empty, takes the cheapest. Only the time of the exact solver depends on
// this.
#pragma once

#include <vector>

#include "flow/network.hpp"
#include "runtime/large_vector.hpp"

namespace bpmatch::flow {

struct SeatArc {
  double cost;
  Index col;
  bool taken;
};

struct Seating {
  std::vector<Index> starts{0};  // of each row's arcs
  LargeVector<SeatArc> arcs;
  std::vector<double> prices;  // of the columns and the hubs
  double epsilon;
};

bool worth_seating(const Network& net, const Amounts& amounts, Offset arcs);

// Fills in `taken`, `prices` and `epsilon`, or returns false. `gap` is the usual difference between
// a row's best arcs. With a quantum, the prices are multiples of it.
bool seat_rows(const Network& net, double gap, double quantum, Seating& seating, Watch& watch);

}  // namespace bpmatch::flow
