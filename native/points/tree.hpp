// A k-d tree over the columns' points, whose nodes hold lower bounds on their columns' prices.
//
// The tree is implicit in the spatial order. A leaf is one panel, and node k of a level has the
// nodes kFanOut * k onwards of the level below as its children. Each node has a box, its least
// price, and a plane under its prices: the least-squares slope, lowered until no price is below it.
// Both stay true while prices rise. Building and repricing are O(n log n) in fixed dimension.
#pragma once

#include <vector>

#include "points/cloud.hpp"

namespace bpmatch {

class PriceTree {
 public:
  // The margin for rounding in the bounds is worked out for this many.
  static constexpr Index kMostDims = 16;

  PriceTree(const Cloud& cloud, const simd::Metric& metric, Watch& watch);

  void reprice(const double* prices);

  // Level 0 holds the leaves, and the top level a single brood.
  int top() const { return int(levels_.size()) - 1; }
  Index nodes(int level) const { return levels_[level].nodes; }
  const double* brood(int level, Index parent) const {
    return levels_[level].broods.data() + Offset(parent) * simd::Brood::size(dims_);
  }

  const Panels& leaves() const { return leaves_; }
  const Index* columns(Index leaf) const { return order_.data() + leaf * simd::kPanel; }

 private:
  struct Level {
    Index nodes;
    Index span;  // leaves under a node
    std::vector<double> broods;
    std::vector<double> regressions;  // for each node: its mean, then its inverse scatter matrix
  };

  struct Node {
    Index first, last;  // its leaves
    double* fields;     // at the offsets of simd::Brood
    double* mean;       // relative to the centre
    double* inverse;

    double centre(Index dim) const;
  };

  Node node(Level& level, Index k) const;
  void measure(const Node& node) const;
  void fit(const Node& node);

  Index dims_;
  double curvature_;
  bool on_sphere_;
  std::vector<Index> order_;  // padded as the leaves are
  Panels leaves_;
  std::vector<Level> levels_;
  std::vector<double> prices_, heights_;  // working space of reprice, in the tree's order
};

}  // namespace bpmatch
