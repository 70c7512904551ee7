// The ways in which a solve in doubles can get its initial prices. assignment/routes.hpp
// chooses among them. Any prices lead to the same optimum, but good ones save most of the work.
#pragma once

#include "assignment/exact/precision_check.hpp"
#include "assignment/initial_prices/row_similarity.hpp"

namespace bpmatch {

class InitialPrices {
 public:
  InitialPrices(AssignmentState<double>& state, const Request<double>& request,
                PrecisionCheck& precision, Outcome<double>& outcome)
      : state_(state), request_(request), precision_(precision), outcome_(outcome) {}

  // Each of these either scans every row at its prices, or returns false and leaves them at zero.
  bool from_given();       // declines stale prices that are far larger than the costs
  bool from_monge();       // declines unless a sample has a Monge order (costs/monge.hpp)
  bool from_multiscale();  // declines prices that give a much weaker dual bound than zeros
  bool from_zero();        // never declines

  // These replace the prices later on, and match the tight pairs anew. They decline, and keep the
  // prices, if the dual bound would suffer.
  bool restart_with_bp_prices();
  bool restart_with_multiscale_prices();

  // False if the source is small, sparse or indexed.
  bool can_sample_rows() { return !sample().empty(); }

  // What a sample of the rows shows at prices of zero. Before the first pass, it scans the sample.
  const RowSimilarity& similarity();

  // A guess at a unit that divides the costs, from that sample, or zero.
  double unit() { return unit_of_costs(state_, sample()); }

  // For multiscale prices, their error is about 2^-this times the spread of the candidates.
  std::optional<int> error_shift() const;

  bool started_cold() const { return started_cold_; }
  bool are_multiscale() const { return are_multiscale_; }
  bool may_restart_multiscale() { return !tried_multiscale_ && similarity().similar; }

 private:
  const std::vector<Index>& sample();
  bool set_multiscale_prices();
  bool is_bound_weaker_than_at_zero() const;
  void reset_prices();
  void rematch_tight_pairs();

  AssignmentState<double>& state_;
  const Request<double>& request_;
  PrecisionCheck& precision_;
  Outcome<double>& outcome_;
  std::optional<std::vector<Index>> sample_;
  std::optional<RowSimilarity> similarity_;
  bool started_cold_ = false, tried_multiscale_ = false, are_multiscale_ = false;
};

}  // namespace bpmatch
