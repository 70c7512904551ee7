// Makes near ties exact. ε-scaling leaves tied columns up to a few ε apart, so that almost no row
// has its very best column, and each search to mend that would cross all the ties.
#pragma once

#include "auction/market.hpp"
#include "auction/scales.hpp"

namespace bpmatch {

// Sets of nodes whose prices keep fixed differences: a union-find, with paths halved as they go.
class Linked {
 public:
  explicit Linked(Index nodes) : parents_(nodes), above_parent_(nodes) {
    std::iota(parents_.begin(), parents_.end(), 0);
  }

  // The root of the node's set, and how far the node's price lies above the root's.
  std::pair<Index, double> find(Index node) {
    double above = 0;
    for (; parents_[node] != node; node = parents_[node]) {
      const Index parent = parents_[node];
      above += above_parent_[node] += above_parent_[parent];
      parents_[node] = parents_[parent];
    }
    return {node, above};
  }

  // Puts a's price `difference` above b's, unless the two are linked. The higher root stays one.
  void link(Index a, Index b, double difference) {
    const auto [root_a, above_a] = find(a);
    const auto [root_b, above_b] = find(b);
    if (root_a == root_b) return;
    const double between = difference + above_b - above_a;
    parents_[std::min(root_a, root_b)] = std::max(root_a, root_b);
    above_parent_[std::min(root_a, root_b)] = root_a < root_b ? between : -between;
  }

 private:
  std::vector<Index> parents_;
  std::vector<double> above_parent_;
};

// Prices at which each candidate within `reach` of its row's pair ties with it, as far as a
// spanning forest can say. They are only a guess, and some are lower than the market's.
inline std::vector<double> prices_with_exact_ties(const Market<double>& market, double reach) {
  const Index floor = market.cols;
  const bool floored = market.cols > market.rows;
  Linked linked(market.cols + 1);
  for (Index j = 0; floored && j < market.cols; ++j) {
    if (market.prices[j] - market.floor <= reach) linked.link(j, floor, 0);
  }
  for (Index i = 0; i < market.rows; ++i) {
    if (market.col_of[i] == kNone) continue;
    for (Index k = 0; k < market.sizes[i]; ++k) {
      const Index col = market.candidates(i)[k];
      const double cost = market.costs(i)[k];
      if (cost + market.prices[col] - market.matched_value(i) > reach) continue;
      linked.link(col, market.col_of[i], market.cost_of[i] - cost);
    }
    market.watch.tick(market.visit_work());
  }
  std::vector<double> prices(market.cols);
  for (Index j = 0; j < market.cols; ++j) {
    const auto [root, above] = linked.find(j);
    prices[j] = (root == floor ? market.floor : market.prices[root]) + above;
    if (floored) prices[j] = std::max(prices[j], market.floor);
  }
  return prices;
}

// Takes those prices if they leave few rows short of their best or, when `eager`, half as many as
// before. Returns whether it did.
inline bool make_ties_exact(Market<double>& market, double epsilon, bool eager) {
  constexpr double kReach = 4;  // times ε; up to 32 does about as well
  constexpr Index kFewShare = 64;
  const double rounding = working_magnitude(market) * 0x1p-44;
  const auto loose_rows = [&] {
    Index count = 0;
    for (Index i = 0; i < market.rows; ++i) {
      count +=
          market.col_of[i] == kNone || market.matched_value(i) > market.offer(i).best + rounding;
    }
    return count;
  };
  const Index allowed = eager ? loose_rows() / 2 : market.rows / kFewShare;
  std::vector<double> other = prices_with_exact_ties(market, kReach * epsilon);
  std::ranges::swap_ranges(other, market.prices);
  if (loose_rows() > allowed) {
    std::ranges::swap_ranges(other, market.prices);
    return false;
  }
  if (!market.complete()) market.scan_all();
  return true;
}

}  // namespace bpmatch
