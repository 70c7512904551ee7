// Reads the plan and its duals from a basis, and judges whether doubles were precise enough.
#pragma once

#include "flow/workings.hpp"

namespace bpmatch::flow {

template <class V>
class Answer {
 public:
  explicit Answer(Workings<V>& workings) : w_(workings), net_(w_.net), basis_(w_.basis) {}

  void read(Plan<V>& plan) {
    const bool optimal = plan.status == Status::optimal;
    if (plan.status != Status::imprecise) relist([&](Index row) { return net_.mass[row] == 0; });
    read_duals(plan.duals);
    if (optimal) read_flows(plan);
    if constexpr (kRounds) {
      if (optimal && !is_precise(plan.duals)) plan.status = Status::imprecise;
    }
    plan.passes = double(w_.candidates.scans) / net_.rows;
  }

 private:
  static constexpr bool kRounds = Workings<V>::kRounds;

  // Makes sure that these rows' lists hold a cheapest arc at the prices, or at none.
  template <class Which>
  void relist(Which&& which, bool priced = true) {
    std::vector<typename Candidates<V>::Wanted> rows;
    for (Index row = net_.first_row; row < net_.first_filler; ++row) {
      if (which(row) && !w_.candidates.complete(row)) rows.push_back({row, 2});
    }
    if (rows.empty()) return;
    w_.candidates.see(priced ? basis_.price.data() : std::vector<V>(net_.cols).data());
    w_.candidates.scan(rows);
  }

  // A node with no mass needs no tight arc, so its dual can have the sign of an upper limit.
  void read_duals(std::vector<V>& duals) const {
    const V high = w_.row_level(), low = w_.col_level();
    duals.reserve(net_.rows + net_.cols + 1);
    for (Index row = net_.first_row; row < net_.first_filler; ++row) {
      const V value = net_.mass[row] > 0 ? basis_.value(row) : std::min(high, w_.best_value(row));
      duals.push_back(value - high);
    }
    for (Index col = 0; col < net_.cols; ++col) {
      const V dual = low - basis_.price[col];
      duals.push_back(net_.mass[col] > 0 ? dual : std::min(dual, V{}));
    }
    duals.push_back(high - low);
  }

  // Leaves out the amounts that are mere rounding at both of their ends.
  void read_flows(Plan<V>& plan) {
    std::vector<double> lost(net_.first_filler, 0);
    const auto add = [&](Index row, Index col, double amount, const V& cost) {
      if (col >= net_.cols || row == net_.root || net_.is_filler(row)) return;
      if (net_.negligible(lost[row] + amount, row) && net_.negligible(lost[col] + amount, col)) {
        lost[row] += amount;
        lost[col] += amount;
        return;
      }
      plan.rows.push_back(row - net_.first_row);
      plan.cols.push_back(col);
      plan.amounts.push_back(amount);
      if constexpr (kRounds) sample_.push_back(cost);
    };
    w_.simplex.gather();
    for (Index col = 0; col < net_.cols; ++col) {
      add(basis_.parent(col), col, basis_.flow(col), basis_.cost(col));
    }
    for (Index row = net_.first_row; row < net_.first_filler; ++row) {
      add(row, basis_.parent(row), basis_.flow(row), basis_.cost(row));
      for (const Arc<V>& arc : w_.simplex.full_arcs(row)) {
        add(row, arc.col, w_.problem.amounts.per_pair, arc.cost);
      }
    }
  }

  // By the rule of docs/guarantees.md. Only a matrix gives each row's best cost in passing.
  bool is_precise(const std::vector<double>& duals) {
    Largest largest(w_.simplex.scale);
    for (const double cost : sample_) largest.add(cost);
    for (const double dual : duals) largest.add(dual);
    const auto unknown = [&](Index row) { return std::isnan(w_.best_costs[row - net_.first_row]); };
    if (!w_.best_costs.empty()) relist(unknown, false);
    for (Index i = 0; i < Index(w_.best_costs.size()); ++i) {
      double best = w_.best_costs[i];
      if (std::isnan(best)) {
        best = kInfinity;
        w_.candidates.each_listed(net_.first_row + i,
                                  [&](Index, double cost) { best = std::min(best, cost); });
      }
      sample_.push_back(best);
    }
    return precise_enough(largest.value(), w_.problem.quantum, sample_);
  }

  Workings<V>& w_;
  const Network& net_;
  Basis<V>& basis_;
  std::vector<double> sample_;  // the chosen costs, and then the rows' best
};

}  // namespace bpmatch::flow
