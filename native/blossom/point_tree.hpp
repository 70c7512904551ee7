// Pricing among points in few dimensions, by a k-d tree that knows of blossoms.
//
// Within a large blossom every dual is large, and a bound from the duals alone would clear none of
// its pairs. So each cell also holds the span of its points' places in the Family. The blossom
// around that span and the row gives a relief that all of the cell's pairs have.
#pragma once

#include "blossom/pricing.hpp"
#include "points/cloud.hpp"

namespace bpmatch::blossom {

class PointTree {
 public:
  // The points must be in spatial order, and the metric's scale positive.
  PointTree(const Cloud& cloud, const simd::Metric& metric, Watch& watch);

  // As price_rows.
  std::vector<Edge<double>> price(const Question& question, Team& team, Watch& watch) const;

 private:
  struct Cell {
    double price = kInfinity;  // the least
    Index first = std::numeric_limits<Index>::max(), last = 0;
  };

  double* box(Index cell) { return &boxes_[Offset(cell) * 2 * cloud_.dims]; }
  double least_cost(const double* point, Index cell) const;
  Offset search(Index row, const Question& question, const Cell* cells, Finds& finds) const;

  Cloud cloud_;
  simd::Metric metric_;
  Panels panels_;
  Index leaves_;               // cell 1 is the root, and cell leaves_ + k is panel k
  std::vector<double> boxes_;  // the low and the high end in each dimension
};

}  // namespace bpmatch::blossom
