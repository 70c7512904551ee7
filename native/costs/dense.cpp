#include "costs/dense.hpp"

#include "simd/scan.hpp"

namespace bpmatch {
namespace {

constexpr Offset kMostBlockEntries = 1 << 17;   // about the size of the second-level cache
constexpr Offset kMostCopiedEntries = 1 << 26;  // 512 MB, and under half a second
constexpr Index kRowsCopiedTogether = 32;

}  // namespace

Row<double> DenseSource::row(Index i, Scratch<double>& scratch) const {
  if (view_.dtype == Dtype::f64 && view_.col_step == 1 && !view_.negate) {
    return {static_cast<const double*>(view_.data) + i * view_.row_step, nullptr, cols};
  }
  if (std::abs(view_.col_step) > 2) strided_reads_.fetch_add(1, std::memory_order_relaxed);
  if (Index(scratch.costs.size()) < cols) scratch.costs.resize(cols);
  BPMATCH_DISPATCH(widen)(view_.data, view_.dtype, i * view_.row_step, view_.col_step, cols,
                          view_.negate, scratch.costs.data());
  return {scratch.costs.data(), nullptr, cols};
}

void DenseSource::scan(std::span<const Index> which, const double* prices, Scratch<double>& scratch,
                       Shortlist<double>* out) const {
  const auto apart = [](Index a, Index b) { return b != a + 1; };
  if (view_.row_step == 1 && which.size() > 1 &&
      std::adjacent_find(which.begin(), which.end(), apart) == which.end()) {
    return scan_neighbours(which[0], Index(which.size()), prices, scratch, out);
  }
  Source::scan(which, prices, scratch, out);
}

// In a column-major matrix neighbouring rows share cache lines, so they are read together.
void DenseSource::scan_neighbours(Index first, Index count, const double* prices,
                                  Scratch<double>& scratch, Shortlist<double>* out) const {
  const Index block = Index(std::clamp<Offset>(kMostBlockEntries / (cols + 1), 1, count));
  const Offset step = ((cols + 7) / 8 | 1) * 8;  // an odd number of lines, to spread over the cache
  if (Offset(scratch.costs.size()) < block * step) scratch.costs.resize(block * step);
  for (Index top = first; top < first + count; top += block) {
    const Index size = std::min(block, first + count - top);
    BPMATCH_DISPATCH(widen_block)(view_.data, view_.dtype, top, 1, view_.col_step, size, cols,
                                  view_.negate, scratch.costs.data(), step);
    for (Index k = 0; k < size; ++k) {
      const Row<double> entries{scratch.costs.data() + k * step, nullptr, cols};
      shortlist(entries, prices, tie_start(top + k, cols), scratch, *out++);
    }
  }
}

// A scattered row takes about eight times as long to read, so the copy soon pays.
void DenseSource::reprice(const double* /*prices*/) {
  if (copy_ || strided_reads_ < rows / 3 || Offset(rows) * cols > kMostCopiedEntries) return;
  copy_.reset(new (std::nothrow) double[Offset(rows) * cols]);
  if (!copy_) return;
  for (Index top = 0; top < rows; top += kRowsCopiedTogether) {
    BPMATCH_DISPATCH(widen_block)(view_.data, view_.dtype, top * view_.row_step, view_.row_step,
                                  view_.col_step, std::min(kRowsCopiedTogether, rows - top), cols,
                                  view_.negate, &copy_[Offset(top) * cols], cols);
  }
  view_ = {copy_.get(), Dtype::f64, rows, cols, cols, 1, false};
}

StoredIntegers DenseSource::integers(Index i) const {
  if (!is_integer(given_.dtype)) return {};
  return {given_.data, given_.dtype, i * given_.row_step, given_.col_step, given_.negate};
}

}  // namespace bpmatch
