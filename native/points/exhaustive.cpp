#include "points/exhaustive.hpp"

#include <numeric>

#include "costs/shortlist.hpp"

namespace bpmatch {
namespace {

constexpr std::size_t kBlockRows = 16;

std::vector<Index> given_order(Index size) {
  std::vector<Index> order(size);
  std::iota(order.begin(), order.end(), 0);
  return order;
}

}  // namespace

ExhaustiveSource::ExhaustiveSource(const Cloud& x, const Cloud& y, const simd::Metric& metric,
                                   Watch& watch)
    : Source(x.size, y.size), x_(x), metric_(metric), panels_(y, given_order(y.size), watch) {}

const double* ExhaustiveSource::fill(std::span<const Index> block, Scratch<double>& scratch) const {
  const double* points[kBlockRows];
  for (std::size_t r = 0; r < block.size(); ++r) points[r] = x_[block[r]];
  if (scratch.costs.size() < block.size() * stride()) scratch.costs.resize(block.size() * stride());
  BPMATCH_DISPATCH(distances)(metric_, points, Index(block.size()), panels_[0], panels_.count(),
                              scratch.costs.data(), stride());
  return scratch.costs.data();
}

Row<double> ExhaustiveSource::row(Index i, Scratch<double>& scratch) const {
  return {fill({&i, 1}, scratch), nullptr, cols};
}

void ExhaustiveSource::scan(std::span<const Index> which, const double* prices,
                            Scratch<double>& scratch, Shortlist<double>* out) const {
  for (std::size_t first = 0; first < which.size(); first += kBlockRows) {
    const auto block = which.subspan(first, std::min(kBlockRows, which.size() - first));
    const double* costs = fill(block, scratch);
    for (const Index i : block) {
      shortlist(Row<double>{costs, nullptr, cols}, prices, tie_start(i, cols), scratch, *out++);
      costs += stride();
    }
  }
}

}  // namespace bpmatch
