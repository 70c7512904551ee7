// The BP stage of `auto`.
#pragma once

#include "exact/market.hpp"
#include "exact/outcome.hpp"

namespace bpmatch {

// Runs BP for as long as it pays. If that gives new prices, sets them, frees every row and returns
// true.
bool set_first_prices(Market<double>& market, int max_iterations, Outcome<double>& outcome);

}  // namespace bpmatch
