#include "costs/shortlist.hpp"

#include <utility>

#include "simd/scan.hpp"

namespace bpmatch {

template <>
void shortlist(const Row<double>& row, const double* prices, Index start, Scratch<double>& scratch,
               Shortlist<double>& out) {
  if (row.cols || row.size < 2 * simd::kGroups || out.capacity >= simd::kGroups) {
    return shortlist_scalar(row, prices, start, scratch, out);
  }
  const Index room = row.size + simd::kGroups;
  if (Index(scratch.picks.size()) < room) scratch.picks.resize(room);
  if (Index(scratch.values.size()) < room) scratch.values.resize(room);
  double bound;
  const Index count = BPMATCH_DISPATCH(pick_cheapest)(
      row.costs, prices, row.size, start, out.capacity, scratch.values.data(), scratch.picks.data(),
      bound, std::exchange(scratch.next, {}));
  if (count == kNone) return shortlist_scalar(row, prices, start, scratch, out);
  if (count > out.capacity) {
    for (Index k = 0; k < count; ++k) {
      const Index col = scratch.picks[k];
      scratch.values[col] = row.costs[col] + prices[col];
    }
  }
  keep_cheapest(row, count, start, bound, scratch, out);
}

}  // namespace bpmatch
