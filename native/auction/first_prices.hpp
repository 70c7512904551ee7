// Two ways to first prices. Both only propose: any prices lead to the same optimum.
#pragma once

#include "auction/market.hpp"

namespace bpmatch {

// Solves a sample of the rows and columns, and prices every column against the sampled rows. This
// finds the prices' broad trend, which costs ε-scaling many passes. Empty if the sample is no help.
std::vector<double> prices_from_sample(const Market<double>& market, int max_iterations,
                                       double& passes);

// Runs BP on the candidates, and returns prices no lower than the market's, so that its bounds
// hold.
std::vector<double> prices_from_bp(Market<double>& market, int iterations);

}  // namespace bpmatch
