// The pairs that come within a hair of their row's own at prices that are nearly optimal. No other
// pair can be in an exact optimum, so only these ever need wide arithmetic.
#pragma once

#include <functional>
#include <optional>

#include "costs/source.hpp"
#include "runtime/watch.hpp"

namespace bpmatch {

// What a solver in doubles has reached: every row has its best column, short of rounding.
struct NearOptimum {
  std::vector<Index> col_of;  // kNone for a row that takes its way out
  std::vector<double> cost_of;
  std::vector<double> prices;  // none below zero, and the free columns at zero
  std::optional<double> threshold;
  // Optional, and spares most reads: a row's candidates at these prices, with a bound that is true
  // in spite of rounding.
  std::function<std::pair<Row<double>, double>(Index)> candidates;
  double span = kInfinity;  // as in Request
};

// Row i's way out is column source.cols + i, as in the market.
struct NearTight {
  std::vector<Offset> starts{0};
  std::vector<Index> cols;
  std::vector<double> costs;
  std::vector<double> cuts;    // by row: no other pair's cost + price, as rounded, is less
  std::vector<double> prices;  // of all columns; those that were only rounding are now zero
  std::vector<Index> col_of;
  double reach;  // a pair is listed if it is within this of its row's own
  bool floored;  // whether some columns stay free

  Index rows() const { return Index(col_of.size()); }
};

// Nothing if there are too many such pairs to hold.
std::optional<NearTight> near_tight_pairs(Source<double>& source, const NearOptimum& near,
                                          double reach, Watch& watch);

}  // namespace bpmatch
