#include "costs/dense.hpp"

#include "simd/scan.hpp"

namespace bpmatch {

Row<double> DenseSource::row(Index i, Scratch<double>& scratch) const {
  if (view_.dtype == Dtype::f64 && view_.col_step == 1 && !view_.negate) {
    return {static_cast<const double*>(view_.data) + i * view_.row_step, nullptr, cols};
  }
  if (Index(scratch.costs.size()) < cols) scratch.costs.resize(cols);
  BPMATCH_DISPATCH(widen)(view_.data, view_.dtype, i * view_.row_step, view_.col_step, cols,
                          view_.negate, scratch.costs.data());
  return {scratch.costs.data(), nullptr, cols};
}

void DenseSource::scan(std::span<const Index> which, const double* prices, Scratch<double>& scratch,
                       Shortlist<double>* out) const {
  Source::scan(which, prices, scratch, out);
}

StoredIntegers DenseSource::integers(Index i) const {
  if (!is_integer(view_.dtype)) return {};
  return {view_.data, view_.dtype, i * view_.row_step, view_.col_step, view_.negate};
}

}  // namespace bpmatch
