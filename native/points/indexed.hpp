// Costs between points in few dimensions. A scan searches a PriceTree, least bound first, and stops
// when no unopened node can hold a value below the worst that it keeps. So the shortlist is that of
// the whole row. It opens O(log n) nodes on smooth prices, and all of them at worst.
#pragma once

#include "costs/source.hpp"
#include "points/tree.hpp"

namespace bpmatch {

class IndexedSource final : public Source<double> {
 public:
  IndexedSource(const Cloud& x, const Cloud& y, std::vector<Index> order,
                const simd::Metric& metric, Watch& watch)
      : Source(x.size, y.size), x_(x), metric_(metric), tree_(y, std::move(order), metric, watch) {}

  Row<double> row(Index i, Scratch<double>& scratch) const override;
  void scan(std::span<const Index> which, const double* prices, Scratch<double>& scratch,
            Shortlist<double>* out) const override;
  void reprice(const double* prices) override { tree_.reprice(prices); }
  Offset scan_work() const override;
  bool indexed() const override { return true; }

  // A copy in which the pairs above `ceiling` are forbidden.
  IndexedSource* capped(double ceiling) const {
    auto* copy = new IndexedSource(*this);
    copy->metric_.ceiling = ceiling;
    return copy;
  }

  const double* point(Index i) const { return x_[i]; }
  const simd::Metric& metric() const { return metric_; }
  const PriceTree& tree() const { return tree_; }

 private:
  Cloud x_;
  simd::Metric metric_;
  PriceTree tree_;
};

}  // namespace bpmatch
