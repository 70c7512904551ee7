// First prices from belief propagation.
#pragma once

#include "auction/market.hpp"

namespace bpmatch {

// Runs BP on the candidates, and returns prices no lower than the market's, so that its bounds
// hold.
std::vector<double> prices_from_bp(Market<double>& market, int iterations);

}  // namespace bpmatch
