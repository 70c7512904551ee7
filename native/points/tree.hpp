// A k-d tree over the columns' points, whose nodes hold lower bounds on their columns' prices.
//
// The tree is implicit in the spatial order. A leaf is one panel, and node k of a level has the
// nodes kFanOut * k onwards of the level below as its children. Each node has a box, its least
// price, and a surface under its prices: the least-squares plane, or paraboloid for squared costs,
// lowered until no price is below it. Both stay true while prices rise. Building and repricing are
// O(n log n) in fixed dimension.
#pragma once

#include <vector>

#include "points/cloud.hpp"
#include "simd/tree.hpp"

namespace bpmatch {

class PriceTree {
 public:
  // The margin for rounding in the bounds is worked out for this many.
  static constexpr Index kMostDims = 16;

  // Any `order` of the points gives true bounds, and their spatial order gives close ones.
  PriceTree(const Cloud& cloud, std::vector<Index> order, const simd::Metric& metric, Watch& watch);

  void reprice(const double* prices);

  simd::Tree view() const;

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
    std::vector<double> regressions;  // for each node: its features' means and inverse scatter
  };

  struct Node {
    Index first, last;  // its leaves
    double* fields;     // at the offsets of simd::Brood
  };

  Node node(Level& level, Index k) const;
  void enclose(int level, Index k);
  void features(const Node& node, Index leaf, double (*out)[simd::kPanel]) const;
  void measure(const Node& node, double* regression) const;
  void fit(const Node& node, const double* regression) const;

  Index size_, dims_;
  simd::Norm norm_;
  double scale_;
  Index features_;            // the offsets from a node's centre, and perhaps their squared length
  std::vector<Index> order_;  // padded as the leaves are
  Index in_order_ = 0;
  Panels leaves_;
  std::vector<Level> levels_;
  std::vector<double> prices_;  // at the last repricing, in the tree's order
  bool level_ = true;
};

}  // namespace bpmatch
