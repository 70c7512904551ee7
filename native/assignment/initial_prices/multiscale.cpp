#include "assignment/initial_prices/multiscale.hpp"

#include "assignment/auction/solve.hpp"
#include "costs/multiscale.hpp"

namespace bpmatch {

std::vector<double> multiscale_start(const AssignmentState<double>& state, int max_iterations,
                                     bool has_dominant_columns, double& passes) {
  // See CoarseSolver::bid_rank. On the random shapes that get a multiscale start, rank 0 takes 1.6
  // times as long as rank 4. But every row wants a dominant column if it is priced much too low.
  const Index bid_rank = has_dominant_columns ? 2 : 4;
  const auto solve_coarse = [&](Source<double>& costs, const Representatives&) -> CoarseDuals {
    Request<double> request;
    request.threshold = state.unmatched_cost;
    request.max_iterations = max_iterations;
    request.rough = true;
    Outcome<double> outcome = solve_by_auction(costs, request, state.team, state.monitor);
    // The coarse rows are read once to copy them, and once to bid.
    const double share_of_rows = double(costs.rows) / state.source.rows;
    passes += share_of_rows * (2 + share_of_rows * outcome.passes);
    if (outcome.status == Status::imprecise) return {};
    for (double& dual : outcome.row_duals) dual += state.unmatched_cost.value_or(0);
    for (double& dual : outcome.col_duals) dual = -dual;
    return {std::move(outcome.row_duals), std::move(outcome.col_duals)};
  };
  const bool square = state.cols == state.rows;
  const CoarseSolver solver{.solve = solve_coarse,
                            .fully_matched = {.rows = !state.unmatched_cost, .cols = square},
                            .bid_rank = bid_rank,
                            .knows_rows_are_similar = true,
                            .samples_nodes = has_dominant_columns};
  std::vector<double> prices = multiscale_prices(state.source, solver, state.team, state.monitor);
  // The auction's prices are not negative. If every column is matched, a shift changes nothing.
  const double shift = square && !prices.empty() ? std::ranges::min(prices) : 0;
  for (double& price : prices) price = std::max(price - shift, 0.0);
  return prices;
}

}  // namespace bpmatch
