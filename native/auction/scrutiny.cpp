#include "auction/scrutiny.hpp"

#include "auction/exact_finish.hpp"
#include "auction/scales.hpp"
#include "costs/widened.hpp"

namespace bpmatch {
namespace {

double largest_of(const Outcome<double>& outcome, std::span<const double> chosen) {
  Largest largest{0};
  for (const double dual : outcome.col_duals) largest.add(dual);
  for (const double cost : chosen) largest.add(cost);
  return largest.value();
}

}  // namespace

void Scrutiny::first_scan(bool wanted) {
  const double highest = std::ranges::max(market_.prices);
  const bool needed = wanted || (request_.quantum == 0 && !request_.rough);
  best_.assign(market_.rows, NAN);
  market_.scan_all(needed && highest > 0 ? best_.data() : nullptr);
  best_floors_ = best_;
  for (Index i = 0; i < market_.rows; ++i) {
    if (!std::isnan(best_[i])) continue;
    const Index real = market_.sizes[i] - market_.exit_cost.has_value();
    best_[i] = real > 0 ? *std::min_element(market_.costs(i), market_.costs(i) + real) : 0;
    best_floors_[i] = needed ? std::min(best_[i], market_.bounds[i] - highest) : best_[i];
  }
}

bool Scrutiny::prices_dwarf_costs() const {
  Largest largest{0};
  for (Index i = 0; i < market_.rows; ++i) {
    for (Index k = 0; k < market_.sizes[i]; ++k) largest.add(market_.costs(i)[k]);
  }
  return std::ranges::max(market_.prices) > largest.value() * kMostOverOrdinary;
}

void Scrutiny::note_magnitude() {
  largest_seen_ = std::max(largest_seen_, largest_magnitude(market_));
}

// Wide integers start afresh, and a stand-in has a way round it. Other floats have no better way.
bool Scrutiny::wary() {
  if (!wary_) {
    wary_ = request_.wary &&
            (request_.quantum > 0 || (!market_.source.indexed() && has_stand_in(market_.source)));
  }
  return *wary_;
}

void Scrutiny::check(double value) {
  constexpr double kHopeless = 16;  // times what the rule accepts
  if (!request_.wary || value <= checked_) return;
  checked_ = 4 * value;
  std::vector<double> sample = best_;
  if (!precise_enough(value / kHopeless, request_.quantum, sample) && wary()) {
    throw Status::imprecise;
  }
}

// Searches the rows whose best cost is not known, and may be smaller in magnitude than `small`.
void Scrutiny::find_best_costs(double small) {
  std::vector<Index> unknown;
  for (Index i = 0; i < market_.rows; ++i) {
    if (!(best_floors_[i] < best_[i]) || best_floors_[i] >= small) continue;
    if (best_[i] > -small) unknown.push_back(i);
    best_[i] = best_floors_[i];
  }
  if (unknown.empty()) return;
  const std::vector<double> zeros(market_.source.cols);
  market_.source.reprice(zeros.data());
  constexpr std::size_t kTaskRows = 32;
  market_.team.run(Index((unknown.size() - 1) / kTaskRows + 1), [&](Index task, int worker) {
    const auto rest = std::span(unknown).subspan(task * kTaskRows);
    const auto rows = rest.first(std::min(kTaskRows, rest.size()));
    Index cols[kTaskRows];
    Shortlist<double> lists[kTaskRows];
    for (std::size_t k = 0; k < rows.size(); ++k) lists[k] = {cols + k, &best_[rows[k]], 1, 0, 0};
    market_.source.scan(rows, zeros.data(), market_.scratch[worker], lists);
    for (const Index i : rows) best_floors_[i] = best_[i];
    if (worker == 0) market_.watch.tick(market_.source.scan_work() * kTaskRows);
  });
}

bool Scrutiny::meets_rule(double largest, const Outcome<double>& outcome,
                          std::span<const double> chosen) {
  largest = std::max(largest, largest_of(outcome, chosen));
  find_best_costs(largest / kMostOverOrdinary);
  std::vector<double> sample = best_;
  sample.insert(sample.end(), chosen.begin(), chosen.end());
  return precise_enough(largest, request_.quantum, sample);
}

void Scrutiny::conclude(Outcome<double>& outcome) {
  // Sums round at 2^-53 of the prices on the way, and the rule allows 2^-40 of the final ones. A
  // stale guess may also inflate those, and so is held to the costs.
  constexpr double kMostOverFinal = 0x1p8, kMostOverCosts = 16;
  if (request_.rough) return;
  note_magnitude();
  const double working = std::max(largest_seen_, std::abs(market_.exit_cost.value_or(0)));
  std::vector<double> chosen;
  for (Index i = 0; i < market_.rows; ++i) {
    if (outcome.col_of[i] != kNone && outcome.col_of[i] == market_.col_of[i])
      chosen.push_back(market_.cost_of[i]);
  }
  const bool precise = meets_rule(working, outcome, chosen);
  if (request_.quantum > 0 || outcome.status != Status::optimal) {
    if (!precise) outcome.status = Status::imprecise;
    return;
  }
  Largest costs{market_.exit_cost.value_or(0)};
  for (const double cost : chosen) costs.add(cost);
  const double final = std::max(costs.value(), largest_of(outcome, {}));
  const bool inflated = working > (request_.stale ? kMostOverCosts * costs.value() : kInfinity) ||
                        working > kMostOverFinal * final;
  if (precise && !inflated && !request_.exact) return;
  const bool stand_in = !precise && !inflated && wary();
  if (stand_in || !finish(outcome, working, chosen)) {
    outcome.status = Status::imprecise;
  } else if (precise && !request_.exact) {
    outcome.exact_duals->round_into(outcome.row_duals, outcome.col_duals);
    if (meets_rule(0, outcome, chosen)) outcome.exact_duals.reset();
  }
}

bool Scrutiny::finish(Outcome<double>& outcome, double working, std::vector<double>& chosen) {
  NearOptimum near{outcome.col_of, market_.cost_of, outcome.col_duals, market_.exit_cost, {}};
  for (double& price : near.prices) price = 0 - price;
  near.span = request_.span;
  near.candidates = [&](Index i) {
    const double bound = market_.bounds[i] - market_.floor;
    const double doubt = bound < kInfinity ? (working + std::abs(bound)) * 0x1p-44 : 0;
    return std::pair(Row<double>{market_.costs(i), market_.candidates(i), market_.sizes[i]},
                     bound - doubt);
  };
  outcome.exact_duals = finish_exactly(market_.source, near, market_.team, market_.watch);
  if (!outcome.exact_duals) return false;
  outcome.col_of = near.col_of;
  chosen.clear();
  for (Index i = 0; i < market_.rows; ++i) {
    if (near.col_of[i] != kNone) chosen.push_back(near.cost_of[i]);
  }
  return true;
}

}  // namespace bpmatch
