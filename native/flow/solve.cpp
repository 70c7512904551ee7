#include "flow/solver.hpp"

namespace bpmatch::flow {

template Plan<double> solve(Source<double>&, const Problem<double>&, Team&, Watch&);

}  // namespace bpmatch::flow
