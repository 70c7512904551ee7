// Costs between points in many dimensions, where no index helps: every scan meets every column.
// The rows of one scan share each trip of the columns through the cache. O(cols * dims) a row.
#pragma once

#include "costs/source.hpp"
#include "points/cloud.hpp"

namespace bpmatch {

class ExhaustiveSource final : public Source<double> {
 public:
  ExhaustiveSource(const Cloud& x, const Cloud& y, const simd::Metric& metric, Watch& watch);

  Row<double> row(Index i, Scratch<double>& scratch) const override;
  void scan(std::span<const Index> which, const double* prices, Scratch<double>& scratch,
            Shortlist<double>* out) const override;
  Offset scan_work() const override { return Offset(cols) * (1 + metric_.dims / 4); }

 private:
  Offset stride() const { return Offset(panels_.count()) * simd::kPanel; }
  const double* fill(std::span<const Index> block, Scratch<double>& scratch) const;

  Cloud x_;
  simd::Metric metric_;
  Panels panels_;
};

}  // namespace bpmatch
