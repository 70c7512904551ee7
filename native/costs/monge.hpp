// The optimum of a square problem whose nodes lie along a line: products of scores, or any convex
// function of their difference. In the right order such costs have Monge's property,
//   cost(i, j) + cost(i + 1, j + 1) <= cost(i, j + 1) + cost(i + 1, j),
// so that the diagonal is optimal, and each row need only be kept from its two neighbours' columns.
// Auctions and paths are at their slowest here, as every row affects all the others.
#pragma once

#include <optional>
#include <vector>

#include "costs/source.hpp"

namespace bpmatch {

// With fewer, the search for an order would show in the time of the matrices that have none.
inline constexpr Index kLeastOrderedRows = 64;

// The rows and then the columns of a dense source of any shape, in that order, if a sample has one.
std::vector<Index> order_along_line(const Source<double>& source);

// It rests on a few rows and columns, and so is only a guess until a pass has checked it.
struct OrderedGuess {
  std::vector<Index> col_of;
  std::vector<double> cost_of, prices;  // the least price is zero
  double rounding;                      // by which a row's value may miss its least
};

// For a dense source. Most others are told apart by 36 entries. `quantum` divides every cost and
// will divide the prices, or is zero.
std::optional<OrderedGuess> guess_by_order(const Source<double>& source, double quantum);

}  // namespace bpmatch
