#include "auction/solver.hpp"

namespace bpmatch {

template Outcome<double> solve_by_auction(Source<double>&, const Request<double>&, Team&, Watch&);

}  // namespace bpmatch
