#include "costs/digest.hpp"

#include <algorithm>
#include <cmath>

namespace bpmatch {

bool Digest::suits(Index rows, Index cols) {
  constexpr Index kLeastCols = 512;
  constexpr Offset kLeastEntries = 1 << 20;  // a smaller matrix stays in the cache
  constexpr Offset kMostEntries = 1 << 28;   // 512 MB
  const Offset entries = Offset(rows) * cols;
  return cols >= kLeastCols && entries >= kLeastEntries && entries <= kMostEntries;
}

Digest::Digest(Index rows, Index cols, const double* prices, double depth)
    : cols_(cols),
      padded_((cols + simd::kLevelChunk - 1) / simd::kLevelChunk * simd::kLevelChunk),
      unit_(std::ldexp(1.0, std::max(std::ilogb(depth) - kDepthShift, -1000))),
      entries_(large_array<simd::Level>(Offset(rows) * padded_)),
      slots_(rows, kNone),
      row_bases_(rows),
      first_prices_(prices, prices + cols),
      less_first_prices_(cols),
      col_levels_(padded_) {
  std::ranges::transform(first_prices_, less_first_prices_.begin(), std::negate());
}

void Digest::set_prices(const double* prices) {
  constexpr double kMostIdleLevels = 1024;  // below the lowest column's
  const auto quantise = [&] {
    return BPMATCH_DISPATCH(quantise)(prices, less_first_prices_.data(), cols_, col_base_,
                                      1 / unit_, col_levels_.data());
  };
  const double least = quantise();
  if (least >= col_base_ && least <= col_base_ + kMostIdleLevels * unit_) return;
  col_base_ = least;
  quantise();
}

void Digest::add(Index i, const double* costs) {
  slots_[i] = used_.fetch_add(1, std::memory_order_relaxed);
  row_bases_[i] = BPMATCH_DISPATCH(least_sum)(costs, first_prices_.data(), cols_);
  BPMATCH_DISPATCH(quantise)(costs, first_prices_.data(), cols_, row_bases_[i], 1 / unit_,
                             levels(i));
}

Index Digest::pick(Index i, Index next, Index wanted, Scratch<double>& scratch, Index* picks,
                   double& bound) const {
  // Below this, the few roundings on the way to a bound add up to less than half a unit.
  if (!(std::abs(row_bases_[i]) + std::abs(col_base_) < 0x1p48 * unit_)) return kNone;
  scratch.words.resize(padded_ / 32);
  int limit = 0;
  const Index count = BPMATCH_DISPATCH(pick_lowest)(levels(i), col_levels_.data(), padded_, wanted,
                                                    kMostPicks * wanted, scratch.words.data(),
                                                    picks, limit, levels(holds(next) ? next : i));
  bound = row_bases_[i] + col_base_ + (limit - 0.5) * unit_;
  return count;
}

}  // namespace bpmatch
