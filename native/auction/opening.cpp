#include "auction/opening.hpp"

#include "auction/bp_prices.hpp"
#include "auction/incumbent.hpp"
#include "auction/scales.hpp"
#include "costs/monge.hpp"

namespace bpmatch {

void Opening::first_scan() {
  cold_ = request_.prices.empty();
  if (!cold_) {
    scrutiny_.first_scan(false);
    cold_ = request_.stale && scrutiny_.prices_dwarf_costs();
    if (cold_) scan_at({});
    return;
  }
  const std::vector<Index> probed = probed_rows(market_);
  // Other shapes may have strided rows, which are slow to probe, and gain less by a pass saved.
  if (!probed.empty() && market_.cols == market_.rows) {
    if (scan_in_order()) return;
    market_.scan(probed);
    const Likeness likeness = likeness_of(market_, probed);
    if (likeness.crowded && request_.only_easy) throw Status::hard;
    alike_ = likeness.alike && !likeness.crowded;
    capped_ = likeness.capped;
    coarse_ = likeness.crowded && take_coarse_prices();
    scrutiny_.first_scan(coarse_);
    if (coarse_ && weaker_than_zeros()) {
      coarse_ = false;
      scan_at({});
    }
    if (coarse_) match_afresh();
    mirrored_ = alike_ && mutual(probed);
  } else {
    scrutiny_.first_scan(false);
    const Likeness likeness = likeness_of(market_, probed);
    alike_ = likeness.alike;
    capped_ = likeness.capped;
  }
}

bool Opening::scan_in_order() {
  const std::optional<OrderedGuess> guess = guess_by_order(market_.source, request_.quantum);
  if (!guess) return false;
  std::ranges::copy(guess->prices, market_.prices.begin());
  scrutiny_.first_scan(false);
  for (Index i = 0; i < market_.rows; ++i) {
    const Index col = guess->col_of[i];
    if (guess->cost_of[i] + market_.prices[col] <= market_.least_value(i) + guess->rounding)
      market_.match(i, col, guess->cost_of[i]);
  }
  alike_ = true;
  return true;
}

// Whether these rows' candidates list them in turn, at the same costs, as when a set is matched to
// itself. Every region then has as many rows as columns.
bool Opening::mutual(std::span<const Index> rows) const {
  std::size_t found = 0;
  for (const Index i : rows) {
    for (Index k = 0; k < market_.sizes[i]; ++k) {
      const Index j = market_.candidates(i)[k];
      const std::span<const Index> back(market_.candidates(j), market_.sizes[j]);
      const auto place = std::ranges::find(back, i);
      if (j == i || place == back.end()) continue;
      if (market_.costs(j)[place - back.begin()] != market_.costs(i)[k]) return false;
      ++found;
    }
  }
  return found >= rows.size();
}

bool Opening::take_coarse_prices() {
  const auto [prices, infeasible] = coarse_start(market_, request_.max_iterations, outcome_.passes);
  if (infeasible) {
    market_.scan_all();  // an invalid cost is the error to report first
    throw Status::infeasible;
  }
  if (prices.empty()) return false;
  std::ranges::copy(prices, market_.prices.begin());
  market_.source.expect_rescans(market_.prices.data());
  return true;
}

// By more than the roughness of coarse prices explains, as when the coarse problem needed a
// stand-in for "forbidden".
bool Opening::weaker_than_zeros() const {
  constexpr double kRoughness = 4;  // in depths of the candidates
  double loss = std::accumulate(market_.prices.begin(), market_.prices.end(), 0.0);
  for (Index i = 0; i < market_.rows; ++i) {
    const double best = std::min(scrutiny_.best_cost(i), market_.exit_cost.value_or(kInfinity));
    loss -= market_.least_value(i) - best;
  }
  return !(loss <= market_.rows * typical_depth(market_) * kRoughness);
}

// No prices stand for zeros.
void Opening::scan_at(std::span<const double> prices) {
  std::ranges::fill(market_.prices, 0);
  std::ranges::copy(prices, market_.prices.begin());
  market_.scan_all();
}

void Opening::match_afresh() {
  market_.release_all();
  scrutiny_.note_magnitude();
  put_prices_on_grid(market_, request_.quantum);
  market_.match_tight_pairs();
}

bool Opening::start_again() {
  if (!std::exchange(alike_, false)) return false;
  const std::vector<double> former(market_.prices.begin(), market_.prices.end());
  if (!take_coarse_prices()) return false;
  market_.scan_all();
  coarse_ = !weaker_than_zeros();
  coarse_ ? match_afresh() : scan_at(former);
  return coarse_;
}

bool Opening::wants_bp() const {
  constexpr double kLeastFree = 0.2;   // BP leaves about as many
  constexpr Index kMostRows = 30'000;  // its messages then outgrow the cache
  return cold_ && !coarse_ && !alike_ && !capped_ && request_.max_iterations > 0 &&
         market_.cols == market_.rows && market_.rows <= kMostRows &&
         double(market_.free_rows().size()) > kLeastFree * market_.rows;
}

void Opening::run_bp() {
  constexpr int kIterations = 4;  // 2 to 8 do about as well; 16 are worse
  outcome_.iterations = std::min(request_.max_iterations, kIterations);
  std::vector<double> prices = prices_from_bp(market_, outcome_.iterations);
  uneven_ = prices.empty();
  if (uneven_) return;
  std::vector<double> row_duals, col_duals;
  const double former_bound = read_duals(market_, false, 0, row_duals, col_duals);
  std::ranges::swap_ranges(prices, market_.prices);
  uneven_ = !(read_duals(market_, false, 0, row_duals, col_duals) >= former_bound);
  if (uneven_) std::ranges::swap_ranges(prices, market_.prices);
  match_afresh();
}

}  // namespace bpmatch
