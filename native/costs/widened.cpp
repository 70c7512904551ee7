#include "costs/widened.hpp"

#include <bit>

namespace bpmatch {

CostRange cost_range(const Source<double>& source, Watch& watch) {
  CostRange range;
  Scratch<double> scratch;
  for (Index i = 0; i < source.rows; ++i) {
    const Row<double> row = source.row(i, scratch);
    for (Index k = 0; k < row.size; ++k) {
      const double cost = row.costs[k];
      if (cost == kInfinity || cost == range.most) continue;
      if (!(cost > -kInfinity)) throw InvalidCost{};
      range.least = std::min(range.least, cost);
      range.runner_up = std::max(range.runner_up, std::min(range.most, cost));
      range.most = std::max(range.most, cost);
      if (cost == 0) continue;
      const auto bits = std::bit_cast<std::uint64_t>(cost);
      const int biased = std::max(int(bits >> 52 & 0x7ff), 1);
      const int zeros = std::countr_zero(bits | std::uint64_t{1} << 52);
      range.lowest_bit = std::min(range.lowest_bit, biased - 1075 + zeros);
    }
    watch.tick(row.size + source.scan_work());
  }
  return range;
}

}  // namespace bpmatch
