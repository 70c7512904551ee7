// Lists a row's entries whose cost is below `ceiling` and whose column is open.
#pragma once

#include <algorithm>
#include <vector>

#include "costs/source.hpp"
#include "simd/scan.hpp"

namespace bpmatch {

class Sieve {
 public:
  explicit Sieve(Index cols) : limits_(cols, kInfinity), zeros_(cols), picks_(cols), open_(cols) {}

  void open(Index col) {
    limits_[col] = kInfinity;
    ++open_;
    few_.clear();
  }
  void close(Index col) {
    limits_[col] = -kInfinity;
    --open_;
  }

  std::span<const Index> sift(const Row<double>& row, double ceiling) {
    Index count = 0;
    if (row.cols) {
      for (Index k = 0; k < row.size; ++k) {
        picks_[count] = k;
        count += row.costs[k] < std::min(ceiling, limits_[row.cols[k]]);
      }
    } else if (open_ < row.size / kSparseShare) {
      for (Index col = few_.empty() && open_ > 0 ? 0 : row.size; col < row.size; ++col) {
        if (limits_[col] > 0) few_.push_back(col);
      }
      if (Index(few_.size()) > open_) {
        std::erase_if(few_, [&](Index col) { return limits_[col] < 0; });
      }
      for (const Index col : few_) {
        picks_[count] = col;
        count += row.costs[col] < std::min(ceiling, limits_[col]);
      }
    } else {
      count = BPMATCH_DISPATCH(pick_closer)(row.costs, zeros_.data(), limits_.data(), row.size, 0,
                                            ceiling, picks_.data());
    }
    return {picks_.data(), std::size_t(count)};
  }

 private:
  static constexpr Index kSparseShare = 32;  // with fewer columns open, they are read one by one

  std::vector<double> limits_, zeros_;
  std::vector<Index> picks_;
  std::vector<Index> few_;  // if not empty, it has every open column
  Index open_;
};

}  // namespace bpmatch
