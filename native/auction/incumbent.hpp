// The best matching and the best bound seen, for a run that may be stopped early.
#pragma once

#include "auction/market.hpp"
#include "auction/outcome.hpp"
#include "numbers/precision.hpp"

namespace bpmatch {

// Writes feasible duals for the market's prices, in the convention of docs/guarantees.md, and
// returns their sum. If `tight`, every row is matched at its least value. Each dual is rounded down
// to a multiple of `quantum`, which divides every cost or is zero.
template <class V>
V read_duals(const Market<V>& market, bool tight, [[maybe_unused]] double quantum,
             std::vector<V>& row_duals, std::vector<V>& col_duals) {
  const auto whole = [&](const V& x, [[maybe_unused]] auto round) {
    if constexpr (std::is_same_v<V, double>) {
      if (quantum > 0) return round(x, quantum);
    }
    return x;
  };
  const V floor = whole(market.floor, whole_price);
  V sum{};
  row_duals.resize(market.rows);
  col_duals.resize(market.source.cols);
  for (Index i = 0; i < market.rows; ++i) {
    V dual = whole(tight ? market.matched_value(i) : market.least_value(i), whole_value) - floor;
    if (market.exit_cost) {
      const bool out = tight && market.col_of[i] >= market.source.cols;
      dual = out ? V{} : std::min(dual - *market.exit_cost, V{});
    }
    sum += row_duals[i] = dual;
  }
  for (Index j = 0; j < market.source.cols; ++j) {
    sum += col_duals[j] = floor - whole(market.prices[j], whole_price);
  }
  return sum;
}

// The market's matching, with the rows that took their way out as free.
template <class V>
std::vector<Index> read_matching(const Market<V>& market) {
  std::vector<Index> col_of = market.col_of;
  for (Index& col : col_of) col = col < market.source.cols ? col : kNone;
  return col_of;
}

template <class V>
class Incumbent {
 public:
  void consider(const Market<V>& market, double quantum) {
    std::vector<V> row_duals, col_duals;
    const V bound = read_duals(market, false, quantum, row_duals, col_duals);
    if (!bound_ || bound > *bound_) {
      bound_ = bound;
      row_duals_.swap(row_duals);
      col_duals_.swap(col_duals);
    }
    V objective{}, total{};
    for (Index i = 0; i < market.rows; ++i) {
      if (market.col_of[i] == kNone) return;
      objective += market.cost_of[i] - market.exit_cost.value_or(V{});
      if (market.col_of[i] < market.source.cols) total += market.cost_of[i];
    }
    if (objective_ && !(objective < *objective_)) return;
    objective_ = objective;
    shift_ = total - objective;
    col_of_ = read_matching(market);
  }

  double total() const { return objective_ ? approximate(*objective_ + shift_) : kInfinity; }
  double bound() const { return approximate(*bound_ + shift_); }

  bool within(double gap) const {
    constexpr double kMargin = 1 - 0x1p-10;  // Python sums again, with other rounding
    if (!objective_ || gap == 0) return false;
    const double high = approximate(*objective_), low = approximate(*bound_);
    if ((high > 0) != (low > 0)) return false;
    return high - low < kMargin * gap * std::min(std::abs(high), std::abs(low));
  }

  void write(const Market<V>& market, Outcome<V>& outcome) const {
    outcome.col_of = objective_ ? col_of_ : read_matching(market);
    outcome.row_duals = row_duals_;
    outcome.col_duals = col_duals_;
  }

 private:
  std::optional<V> objective_, bound_;
  V shift_{};  // from the objective to the total: the threshold, once for each pair
  std::vector<Index> col_of_;
  std::vector<V> row_duals_, col_duals_;
};

}  // namespace bpmatch
