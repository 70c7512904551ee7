// Costs between points in many dimensions, where no index helps: every scan meets every column.
// The rows of one scan share each trip of the columns through the cache. O(cols * dims) a row.
//
// Where there is a Sketch, a row is shortlisted by its lower bounds, and only the listed costs are
// computed. The shortlist's bound then holds for the true costs too. If the listed pairs turn out
// to lie beyond it, the sketch was too coarse to find the cheapest, and the row is computed in
// full.
#pragma once

#include "costs/source.hpp"
#include "points/sketch.hpp"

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
  double* room(std::size_t row_count, Scratch<double>& scratch) const;
  void fill(std::span<const Index> block, double* out) const;
  bool confirm(Index i, const double* prices, Shortlist<double>& list) const;

  Cloud x_, y_;
  simd::Metric metric_;
  Panels panels_;
  std::optional<Sketch> sketch_;
};

}  // namespace bpmatch
