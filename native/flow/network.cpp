#include "flow/network.hpp"

#include <algorithm>

#include "numbers/precision.hpp"

namespace bpmatch::flow {
namespace {

double sum_of(std::span<const double> amounts) {
  Total total;
  for (const double amount : amounts) total.add(amount);
  return total.sum + total.lost;
}

}  // namespace

Network::Network(Index row_count, Index col_count, const Amounts& amounts, bool has_threshold)
    : rows(row_count),
      cols(col_count),
      col_hub(cols),
      row_hub(has_threshold ? cols : cols + 1),
      root(cols + 2),
      first_row(root + 1),
      first_filler(first_row + rows),
      mass(first_filler, 0),
      amounts_(amounts) {
  const auto supplies = amounts.most.first(rows), demands = amounts.most.subspan(rows);
  std::ranges::copy(demands, mass.begin());
  std::ranges::copy(supplies, mass.begin() + first_row);
  supply = sum_of(supplies);
  const double demand = sum_of(demands);
  const double moved = has_threshold ? 0 : amounts.moved;
  most_lost = amounts.rounding * std::max(supply, demand);
  rows_full = !has_threshold && supply - moved <= amounts.rounding * supply / 2;
  cols_full = !has_threshold && demand - moved <= amounts.rounding * demand / 2;
  if (!rows_full) mass[row_hub] = supply - moved;
  if (cols_full) return;
  for (Index col = 0; col < cols; ++col) {
    const double least = amounts.least[rows + col];
    if (least == mass[col]) continue;
    // With no minimum, the filler always has some for the hub. Then no loss to rounding can leave
    // the column cheaper than the hub.
    filled_.push_back(col);
    mass.push_back(least > 0 ? mass[col] - least : 2 * mass[col]);
  }
  mass[col_hub] += sum_of(std::span(mass).subspan(first_filler)) - demand + moved;
}

}  // namespace bpmatch::flow
