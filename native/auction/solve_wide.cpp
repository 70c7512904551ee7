#include "auction/solver.hpp"

namespace bpmatch {

template Outcome<Int128> solve_by_auction(Source<Int128>&, const Request<Int128>&, Team&, Watch&);
template Outcome<BigInt> solve_by_auction(Source<BigInt>&, const Request<BigInt>&, Team&, Watch&);

}  // namespace bpmatch
