#include "points/exhaustive.hpp"

#include "costs/shortlist.hpp"

namespace bpmatch {
namespace {

// At 128 dimensions a row alone waits for memory, and takes 3 to 5 times as long as one of 16.
constexpr std::size_t kBlockRows = simd::kMostSketchedRows;

}  // namespace

ExhaustiveSource::ExhaustiveSource(const Cloud& x, const Cloud& y, const simd::Metric& metric,
                                   Watch& watch)
    : Source(x.size, y.size),
      x_(x),
      y_(y),
      metric_(metric),
      panels_(y, given_order(y.size), watch),
      sketch_(Sketch::of(x, y, metric, watch)) {}

double* ExhaustiveSource::room(std::size_t row_count, Scratch<double>& scratch) const {
  if (scratch.costs.size() < row_count * stride()) scratch.costs.resize(row_count * stride());
  return scratch.costs.data();
}

void ExhaustiveSource::fill(std::span<const Index> block, double* out) const {
  const double* points[kBlockRows];
  for (std::size_t r = 0; r < block.size(); ++r) points[r] = x_[block[r]];
  BPMATCH_DISPATCH(distances)(metric_, points, Index(block.size()), panels_[0], panels_.count(),
                              out, stride());
}

Row<double> ExhaustiveSource::row(Index i, Scratch<double>& scratch) const {
  double* costs = room(1, scratch);
  fill({&i, 1}, costs);
  return {costs, nullptr, cols};
}

// Puts true costs in a sketched list and drops the pairs beyond its bound. True if most of
// its places stay filled: a cheapest pair is then among them, and the list is nearly as good as an
// exact one.
bool ExhaustiveSource::confirm(Index i, const double* prices, Shortlist<double>& list) const {
  BPMATCH_DISPATCH(listed_distances)(metric_, x_[i], y_.data, list.cols, list.size, list.costs);
  Index kept = 0;
  for (Index k = 0; k < list.size; ++k) {
    if (list.costs[k] + prices[list.cols[k]] > list.bound) continue;
    list.cols[kept] = list.cols[k];
    list.costs[kept++] = list.costs[k];
  }
  list.size = kept;
  return 2 * kept > list.capacity;
}

void ExhaustiveSource::scan(std::span<const Index> which, const double* prices,
                            Scratch<double>& scratch, Shortlist<double>* out) const {
  for (std::size_t first = 0; first < which.size(); first += kBlockRows) {
    const auto block = which.subspan(first, std::min(kBlockRows, which.size() - first));
    const bool sketched = sketch_ && out->capacity < cols;
    if (sketched) sketch_->shortlist_rows(block, prices, scratch, out);
    Index left[kBlockRows];
    Shortlist<double>* lists[kBlockRows];
    std::size_t count = 0;
    for (const Index i : block) {
      left[count] = i;
      lists[count] = out++;
      count += !(sketched && confirm(i, prices, *lists[count]));
    }
    if (count == 0) continue;
    double* costs = room(count, scratch);
    fill({left, count}, costs);
    for (std::size_t k = 0; k < count; ++k) {
      const Row<double> entries{costs + k * stride(), nullptr, cols};
      shortlist(entries, prices, tie_start(left[k], cols), scratch, *lists[k]);
    }
  }
}

}  // namespace bpmatch
