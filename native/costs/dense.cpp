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
  // In a column-major matrix neighbouring rows share cache lines, so they are read together.
  const Index count = Index(which.size());
  const bool neighbours = std::adjacent_find(which.begin(), which.end(), [](Index a, Index b) {
                            return b != a + 1;
                          }) == which.end();
  if (view_.row_step != 1 || count < 2 || !neighbours) return Source::scan(which, prices, scratch, out);
  constexpr Offset kMostBlockEntries = 1 << 17;  // about the size of the second-level cache
  const Index block = Index(std::clamp<Offset>(kMostBlockEntries / (cols + 1), 1, count));
  const Offset step = ((cols + 7) / 8 | 1) * 8;  // an odd number of cache lines, so that rows do not collide
  if (Offset(scratch.costs.size()) < block * step) scratch.costs.resize(block * step);
  for (Index first = 0; first < count; first += block) {
    const Index size = std::min(block, count - first);
    BPMATCH_DISPATCH(widen_block)(view_.data, view_.dtype, which[first], 1, view_.col_step, size,
                                  cols, view_.negate, scratch.costs.data(), step);
    for (Index k = 0; k < size; ++k) {
      const Row<double> entries{scratch.costs.data() + k * step, nullptr, cols};
      shortlist(entries, prices, tie_start(which[first + k], cols), scratch, *out++);
    }
  }
}

StoredIntegers DenseSource::integers(Index i) const {
  if (!is_integer(view_.dtype)) return {};
  return {view_.data, view_.dtype, i * view_.row_step, view_.col_step, view_.negate};
}

}  // namespace bpmatch
