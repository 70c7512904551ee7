// A strided matrix of any element type, read in place. The one exception is a matrix whose rows are
// scattered in memory and turn out to be read again and again: that is copied, up to a limit.
#pragma once

#include <atomic>
#include <memory>

#include "costs/shortlist.hpp"

namespace bpmatch {

struct DenseView {
  const void* data;
  Dtype dtype;
  Index rows, cols;
  Offset row_step, col_step;  // in elements
  bool negate;

  DenseView transposed() const { return {data, dtype, cols, rows, col_step, row_step, negate}; }
};

class DenseSource final : public Source<double> {
 public:
  explicit DenseSource(const DenseView& view)
      : Source(view.rows, view.cols), given_(view), view_(view) {}

  Row<double> row(Index i, Scratch<double>& scratch) const override;
  void scan(std::span<const Index> which, const double* prices, Scratch<double>& scratch,
            Shortlist<double>* out) const override;
  void reprice(const double* prices) override;
  StoredIntegers integers(Index i) const override;

  const DenseView& view() const { return given_; }

 private:
  void scan_neighbours(Index first, Index count, const double* prices, Scratch<double>& scratch,
                       Shortlist<double>* out) const;

  const DenseView given_;
  DenseView view_;  // the given matrix, or the copy
  std::unique_ptr<double[]> copy_;
  mutable std::atomic<Offset> strided_reads_{0};
};

}  // namespace bpmatch
