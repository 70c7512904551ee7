// First prices from a smaller problem of the same shape. They have the prices' broad trend, which
// would cost ε-scaling many passes. They only propose: any prices lead to the same optimum.
#pragma once

#include "auction/market.hpp"

namespace bpmatch {

// What the candidates of a few rows show.
struct Likeness {
  bool crowded = false;  // most rows want the same few columns
  bool alike = false;    // some do, or rows that share one candidate share many, as neighbours do
  bool capped = false;   // most pairs cost the same, and little more than the candidates
};

// The rows to judge that by; none if the source is small, sparse or indexed.
std::vector<Index> probed_rows(Market<double>& market);

// For rows that have been scanned.
Likeness likeness_of(const Market<double>& market, std::span<const Index> rows);

struct CoarseStart {
  std::vector<double> prices;  // empty if they would be no help
  bool infeasible = false;     // it met columns that too few rows may take
};

// Solves for representatives of the rows and columns, and prices every column against those rows.
CoarseStart coarse_start(const Market<double>& market, int max_iterations, double& passes);

}  // namespace bpmatch
