#include "assignment/initial_prices/initial_prices.hpp"

#include "assignment/auction/duals.hpp"
#include "assignment/auction/price_grid.hpp"
#include "assignment/initial_prices/bp_prices.hpp"
#include "assignment/initial_prices/multiscale.hpp"
#include "costs/monge.hpp"
#include "runtime/steps.hpp"

namespace bpmatch {

bool InitialPrices::from_given() {
  precision_.scan_all_rows();
  if (request_.prices_may_be_stale && precision_.prices_dwarf_costs()) {
    reset_prices();
    return false;
  }
  similarity_.emplace();  // good prices hide any similarity, so there is nothing to find
  return true;
}

bool InitialPrices::from_monge() {
  const std::optional<MongeGuess> guess = guess_monge_solution(state_.source, request_.quantum);
  if (!guess) return false;
  std::ranges::copy(guess->prices, state_.prices.begin());
  precision_.scan_all_rows();
  for (Index i = 0; i < state_.rows; ++i) {
    const Index col = guess->col_of[i];
    if (guess->cost_of[i] + state_.prices[col] <= state_.least_value(i) + guess->rounding) {
      state_.match(i, col, guess->cost_of[i]);
    }
  }
  // Neighbours in the order have similar costs, which matters if the guess proves wrong.
  similarity_ = {.similar = true};
  return true;
}

bool InitialPrices::from_multiscale() {
  if (!set_multiscale_prices()) return false;
  precision_.scan_all_rows(/*caller_needs_least_costs=*/true);
  if (is_bound_weaker_than_at_zero()) {
    reset_prices();
    return false;
  }
  rematch_tight_pairs();
  return are_multiscale_ = true;
}

bool InitialPrices::from_zero() {
  precision_.scan_all_rows();
  if (!similarity_) similarity_ = similarity_of(state_, sample());
  return started_cold_ = true;
}

bool InitialPrices::restart_with_bp_prices() {
  constexpr int kMaxIterations = 4;  // 2 to 8 do about as well, and 16 are worse
  outcome_.iterations = std::min(request_.max_iterations, kMaxIterations);
  std::vector<double> other_prices = prices_from_bp(state_, outcome_.iterations);
  if (other_prices.empty()) return false;
  const double former_bound = read_duals(state_, false).sum;
  std::ranges::swap_ranges(other_prices, state_.prices);
  const bool are_better = read_duals(state_, false).sum >= former_bound;
  if (!are_better) std::ranges::swap_ranges(other_prices, state_.prices);
  rematch_tight_pairs();
  return are_better;
}

bool InitialPrices::restart_with_multiscale_prices() {
  const std::vector<double> former(state_.prices.begin(), state_.prices.end());
  if (!set_multiscale_prices()) return false;
  state_.scan_all();
  if (is_bound_weaker_than_at_zero()) {
    std::ranges::copy(former, state_.prices.begin());
    state_.scan_all();
    return false;
  }
  rematch_tight_pairs();
  return are_multiscale_ = true;
}

// The error of multiscale prices follows the spread of the candidates, whatever the duality gap.
// Dominant columns widen that spread, and a smaller first ε then saves a quarter of the time.
std::optional<int> InitialPrices::error_shift() const {
  if (!are_multiscale_) return {};
  return similarity_->dominant_columns ? 4 : 2;
}

const std::vector<Index>& InitialPrices::sample() {
  if (!sample_) sample_ = rows_to_sample(state_);
  return *sample_;
}

const RowSimilarity& InitialPrices::similarity() {
  if (!similarity_) {
    state_.scan(sample());
    similarity_ = similarity_of(state_, sample());
  }
  return *similarity_;
}

// Returns false, and leaves the prices alone, if the coarse problem gives none.
bool InitialPrices::set_multiscale_prices() {
  tried_multiscale_ = true;
  const std::vector<double> prices = [&] {
    const PathRecorder hidden;  // the steps of the coarse solve
    return multiscale_start(state_, request_.max_iterations, similarity().dominant_columns,
                            outcome_.passes);
  }();
  if (prices.empty()) return false;
  std::ranges::copy(prices, state_.prices.begin());
  // Whole prices preserve the ties among whole costs.
  if (const double grid = unit(); grid > std::ranges::max(prices) * 0x1p-20) {
    for (double& price : state_.prices) price = whole_value(price + grid / 2, grid);
  }
  state_.source.expect_rescans(state_.prices.data());
  return true;
}

// Whether the dual bound is weaker than at prices of zero, by more than the usual error of
// multiscale prices. That happens if the coarse problem had to pay a big M.
bool InitialPrices::is_bound_weaker_than_at_zero() const {
  constexpr double kMaxLossPerRow = 4;  // in spreads of the candidates
  double loss = std::accumulate(state_.prices.begin(), state_.prices.end(), 0.0);
  for (Index i = 0; i < state_.rows; ++i) {
    const double least_at_zero =
        std::min(precision_.least_cost(i), state_.unmatched_cost.value_or(kInfinity));
    loss -= state_.least_value(i) - least_at_zero;
  }
  return !(loss <= state_.rows * candidate_spread(state_) * kMaxLossPerRow);
}

void InitialPrices::reset_prices() {
  std::ranges::fill(state_.prices, 0);
  state_.reprice();
}

void InitialPrices::rematch_tight_pairs() {
  state_.release_all();
  precision_.note_magnitude();
  put_prices_on_grid(state_, request_.quantum);
  state_.match_tight_pairs();
}

}  // namespace bpmatch
