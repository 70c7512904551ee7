#include "costs/shortlist.hpp"

#include <utility>

#include "simd/scan.hpp"

namespace bpmatch {

template <>
void shortlist(const Row<double>& row, const double* prices, Index start, Scratch<double>& scratch,
               Shortlist<double>& out, double* least) {
  if (row.size < simd::kGroups || out.capacity >= simd::kGroups) {
    return shortlist_scalar(row, prices, start, scratch, out);
  }
  const Index room = row.size + simd::kGroups;
  if (Index(scratch.picks.size()) < room) scratch.picks.resize(room);
  if (Index(scratch.values.size()) < room) scratch.values.resize(room);
  const double* by_entry = prices;
  if (row.cols) {
    if (Index(scratch.prices.size()) < row.size) scratch.prices.resize(row.size);
    for (Index k = 0; k < row.size; ++k) scratch.prices[k] = prices[row.cols[k]];
    by_entry = scratch.prices.data();
  }
  double bound;
  const Index count = BPMATCH_DISPATCH(pick_cheapest)(
      row.costs, by_entry, row.size, start, out.capacity, scratch.values.data(),
      scratch.picks.data(), bound, least, std::exchange(scratch.next, {}));
  if (count == kNone) return shortlist_scalar(row, prices, start, scratch, out);
  if (count > out.capacity) {
    for (Index k = 0; k < count; ++k) {
      const Index entry = scratch.picks[k];
      scratch.values[entry] = row.costs[entry] + by_entry[entry];
    }
  }
  keep_cheapest(row, count, start, bound, scratch, out);
}

}  // namespace bpmatch
