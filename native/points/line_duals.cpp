// Unrounded costs on a line form a Monge matrix: uncrossing two pairs never costs more. So a price
// is bounded only by the neighbouring pairs, and by the free points between them, and all other
// inequalities follow. A sweep each way gives the least such prices, and another two the greatest.
// They exist only if the pairs are optimal, so nothing rests on how those were found.
#include "points/cloud.hpp"
#include "points/line.hpp"

namespace bpmatch {
namespace {

// The cost, to twice the precision of a double.
Total fine_cost(const Line& line, Index i, Index j) {
  Total gap{line.x[i], 0};
  gap.add(-line.y[j]);
  if (gap.sum < 0) gap = -gap;
  if (line.squared) {
    const double split = gap.sum * (0x1p27 + 1);  // into halves whose products are exact
    const double high = split - (split - gap.sum), low = gap.sum - high, square = gap.sum * gap.sum;
    gap = {square, high * high - square + 2 * high * low + low * low + 2 * gap.sum * gap.lost};
  }
  return {line.scale * gap.sum, line.scale * gap.lost};
}

void raise_to(Total& value, const Total& least) {
  if (rounded(least - value) > 0) value = least;
}

// Each row's least cost among these columns, which are in order.
std::vector<double> least_costs(const Line& line, std::span<const Index> cols) {
  std::vector<double> least(line.rows(), kInfinity);
  std::size_t next = 0;
  for (Index i = 0; i < line.rows() && !cols.empty(); ++i) {
    while (next + 1 < cols.size() && (line.scale < 0 || line.y[cols[next]] < line.x[i])) ++next;
    const Index other = cols[line.scale < 0 || next == 0 ? 0 : next - 1];
    least[i] = std::min(line.cost(i, cols[next]), line.cost(i, other));
  }
  return least;
}

class LinePrices {
 public:
  LinePrices(const Line& line, std::span<const Index> col_of) : line_(line) {
    for (Index i = 0; i < line.rows(); ++i) {
      if (col_of[i] != kNone) pairs_.push_back({i, col_of[i], fine_cost(line, i, col_of[i])});
    }
  }

  // Writes the duals of the pairs. Returns by how much any of their inequalities may fail.
  double write(LineDuals& duals) const {
    const bool gated = line_.threshold < kInfinity;
    const Total threshold{line_.threshold, 0};
    const Index count = Index(pairs_.size());
    std::vector<Total> least(count), negated_most(count);
    for (Index k = 0; k < count; ++k) {
      const Index end = k + 1 < count ? pairs_[k + 1].row : line_.rows();
      for (Index i = k ? pairs_[k - 1].row + 1 : 0; i < end; ++i) {
        if (i != pairs_[k].row) raise_to(least[k], threshold - fine_cost(line_, i, pairs_[k].col));
      }
    }
    sweep(least, [&](Index from, Index to) { return gain(from, pairs_[to].col); });
    Total highest;
    for (const Total& price : least) raise_to(highest, price);
    for (Index k = 0; k < count; ++k) {
      negated_most[k] = -highest;
      if (gated) raise_to(negated_most[k], pairs_[k].cost - threshold);
      const Index end = k + 1 < count ? pairs_[k + 1].col : line_.cols();
      for (Index j = k ? pairs_[k - 1].col + 1 : 0; j < end; ++j) {
        if (j != pairs_[k].col) raise_to(negated_most[k], gain(k, j));
      }
    }
    sweep(negated_most, [&](Index from, Index to) { return gain(to, pairs_[from].col); });
    // Halfway, few other pairs are tight, which suits the general solver if it has to go on.
    Largest failure{0};
    for (Index k = 0; k < count; ++k) {
      failure.add(std::max(rounded(least[k] + negated_most[k]), 0.0));
      const double price = std::max(rounded(least[k] - negated_most[k]) / 2, 0.0);
      const double value = line_.cost(pairs_[k].row, pairs_[k].col) + price;
      duals.cols[pairs_[k].col] = 0 - price;
      duals.rows[pairs_[k].row] = gated ? std::min(value - line_.threshold, 0.0) : value;
    }
    return failure.value();
  }

 private:
  struct Pair {
    Index row, col;
    Total cost;
  };

  // What the row of pair k would save in cost by taking this column.
  Total gain(Index k, Index col) const {
    return pairs_[k].cost - fine_cost(line_, pairs_[k].row, col);
  }

  // Raises each value to its neighbour's plus a step. No step there and back is positive.
  template <class Step>
  static void sweep(std::vector<Total>& values, Step&& step) {
    const Index count = Index(values.size());
    for (Index k = 1; k < count; ++k) raise_to(values[k], values[k - 1] + step(k - 1, k));
    for (Index k = count - 1; k > 0; --k) raise_to(values[k - 1], values[k] + step(k, k - 1));
  }

  const Line& line_;
  std::vector<Pair> pairs_;
};

}  // namespace

LineDuals duals_on_line(const Line& line, std::span<const Index> col_of) {
  // Relative to the largest magnitude: the rounding of costs and duals, and half of what is
  // allowed.
  constexpr double kRounding = 0x1p-49, kAllowed = 0x1p-41;
  // Between these, overflow and underflow play no part.
  constexpr double kLeastSize = 0x1p-400, kMostCost = 0x1p960;
  LineDuals duals{std::vector<double>(line.rows()), std::vector<double>(line.cols()), false};
  double failure = LinePrices(line, col_of).write(duals);

  std::vector<Index> cols = given_order(line.cols());
  std::vector<double> sample = least_costs(line, cols);
  for (const Index col : col_of) {
    if (col != kNone) cols[col] = kNone;
  }
  std::erase(cols, kNone);
  const std::vector<double> to_free = least_costs(line, cols);
  Largest largest{0};
  for (Index i = 0; i < line.rows(); ++i) {
    if (col_of[i] == kNone) {
      failure = std::max(failure, line.threshold - to_free[i]);
      continue;
    }
    largest.add(sample.emplace_back(line.cost(i, col_of[i])));
    largest.add(duals.rows[i]);
    largest.add(duals.cols[col_of[i]]);
  }
  const double size = largest.value(), needed = (2 * failure + kRounding * size) / kAllowed;
  const double farthest =
      std::max(std::abs(line.cost(0, line.cols() - 1)), std::abs(line.cost(0, 0))) +
      std::abs(line.cost(line.rows() - 1, 0));
  duals.proven = needed <= size && (size == 0 || size > kLeastSize) && farthest < kMostCost &&
                 precise_enough(needed, 0, sample);
  return duals;
}

}  // namespace bpmatch
