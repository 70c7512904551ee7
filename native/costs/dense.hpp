// A strided matrix of any element type, read in place.
#pragma once

#include <atomic>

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
  explicit DenseSource(const DenseView& view) : Source(view.rows, view.cols), view_(view) {}

  Row<double> row(Index i, Scratch<double>& scratch) const override;
  void scan(std::span<const Index> which, const double* prices, Scratch<double>& scratch,
            Shortlist<double>* out) const override;
  StoredIntegers integers(Index i) const override;

  const DenseView& view() const { return view_; }

 private:
  DenseView view_;
};

}  // namespace bpmatch
