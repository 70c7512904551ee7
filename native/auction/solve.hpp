// The way in to the `auto` method; auction/solver.hpp has its schedule.
#pragma once

#include "auction/outcome.hpp"
#include "costs/source.hpp"
#include "runtime/team.hpp"
#include "runtime/watch.hpp"

namespace bpmatch {

// For double and the wide integers. Rows are the smaller side.
template <class V>
Outcome<V> solve_by_auction(Source<V>& source, const Request<V>& request, Team& team, Watch& watch);

}  // namespace bpmatch
