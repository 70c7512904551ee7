// Holds a run in doubles to the precision rule of docs/guarantees.md, and finishes it exactly where
// it falls short.
#pragma once

#include "auction/market.hpp"
#include "auction/outcome.hpp"

namespace bpmatch {

class Scrutiny {
 public:
  Scrutiny(Market<double>& market, const Request<double>& request)
      : market_(market), request_(request) {}

  // Scans all the rows for the first time, and notes their best costs: roughly, unless the rule
  // needs them or they are `wanted`.
  void first_scan(bool wanted);
  double best_cost(Index i) const { return best_floors_[i]; }

  // Whether the guessed prices are so far above the costs that these would be lost in the sums.
  bool prices_dwarf_costs() const;

  // Call before prices are lowered, as the bounds keep their rounding.
  void note_magnitude();

  // Throws Status::imprecise if a value shows that another way of solving will be quicker.
  void check(double value);

  // For an outcome with duals, which it may replace or mark as imprecise.
  void conclude(Outcome<double>& outcome);

 private:
  bool wary();
  bool meets_rule(double largest, const Outcome<double>& outcome, std::span<const double> chosen);
  void find_best_costs(double small);
  bool finish(Outcome<double>& outcome, double working, std::vector<double>& chosen);

  Market<double>& market_;
  const Request<double>& request_;
  std::vector<double> best_, best_floors_;  // each row's best cost lies between the two
  std::optional<bool> wary_;
  double checked_ = 0, largest_seen_ = 0;
};

}  // namespace bpmatch
