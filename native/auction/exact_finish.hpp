// From an optimum in doubles to the exact one, with exact duals.
//
// Only the near-tight pairs count. Prices rise, in wide integers, by the least that makes each
// row's pair its best. Where they would rise for ever, a cycle of near ties hides a better
// matching, and its strong component is solved again by itself: in doubles if its costs are far
// smaller than the whole's, as in the tail of a kernel, and else in wide integers. The result is
// proven if no row's value has risen to those of the pairs left out. Without near ties the work is
// linear in the rows.
#pragma once

#include "auction/near_tight.hpp"
#include "auction/outcome.hpp"
#include "runtime/team.hpp"

namespace bpmatch {

// Improves `near.col_of` and `near.cost_of` in place. Nothing if the optimum was not near enough,
// the near ties are too many, or time is up.
std::optional<ExactDuals> finish_exactly(Source<double>& source, NearOptimum& near, Team& team,
                                         Watch& watch);

}  // namespace bpmatch
