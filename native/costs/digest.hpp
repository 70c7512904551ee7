// A dense matrix in 16 bits an entry, from which rows are scanned again with a quarter of the
// memory traffic. It only narrows the search: the candidates' costs come from the matrix.
//
// Invariant: with a column's level taken from its price now,
//   cost + price >= the row's base + the columns' base + (entry's level + column's level) · unit,
// short of rounding, which costs a bound another half unit. A row is digested on its next full
// scan.
#pragma once

#include <atomic>

#include "costs/source.hpp"
#include "runtime/large_vector.hpp"
#include "simd/digest.hpp"

namespace bpmatch {

class Digest {
 public:
  // The most picks that are worth looking up, for each place in a shortlist.
  static constexpr Index kMostPicks = 3;

  // Whether the matrix is large enough to gain, and small enough to hold.
  static bool suits(Index rows, Index cols);

  // Levels are relative to these prices, and fine enough to tell apart the columns within `depth`
  // of a row's best.
  Digest(Index rows, Index cols, const double* prices, double depth);

  // Call before each batch of scans.
  void set_prices(const double* prices);

  // These may run on several threads at once, for different rows.
  bool holds(Index i) const { return slots_[i] != kNone; }
  void add(Index i, const double* costs);

  // Puts about `wanted` columns into `picks`; no other has cost + price < bound. Returns their
  // count, or kNone if the levels cannot tell. Row `next` is fetched meanwhile.
  Index pick(Index i, Index next, Index wanted, Scratch<double>& scratch, Index* picks,
             double& bound) const;

 private:
  static constexpr int kDepthShift = 6;  // leaves room for prices to drift 256 depths apart

  simd::Level* levels(Index i) const { return &entries_[Offset(slots_[i]) * padded_]; }

  const Index cols_, padded_;
  const double unit_;
  LargeArray<simd::Level> entries_;
  std::vector<Index> slots_;  // given out in order of need, so that unused memory is never touched
  std::atomic<Index> used_{0};
  LargeVector<double> row_bases_, first_prices_, less_first_prices_;
  LargeVector<simd::Level> col_levels_;
  double col_base_ = 0;
};

}  // namespace bpmatch
