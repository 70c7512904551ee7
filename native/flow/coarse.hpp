// First prices for a dense source, from the same problem with fewer nodes. They change only the
// time.
//
// Each side is cut into cells of like nodes, and one node takes the mass of its cell. Where columns
// are few, they all stay, and any sample of the rows serves. The levels shrink geometrically.
#pragma once

#include "flow/solve.hpp"

namespace bpmatch::flow {

// Those of the columns; none if the problem is small, or if they would mislead.
std::vector<double> coarse_prices(Source<double>& source, const Amounts& amounts,
                                  std::optional<double> threshold, Team& team, Watch& watch);

}  // namespace bpmatch::flow
