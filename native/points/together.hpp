// Scans many rows of a source at once, for prices that are not a solver's.
#pragma once

#include "costs/source.hpp"
#include "runtime/watch.hpp"

namespace bpmatch {

void scan_together(const Source<double>& costs, std::span<const Index> which, const double* prices,
                   Shortlist<double>* lists, int threads, Watch& watch);

}  // namespace bpmatch
