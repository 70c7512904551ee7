#include "flow/solver.hpp"

namespace bpmatch::flow {

template Plan<Int128> solve(Source<Int128>&, const Problem<Int128>&, Team&, Watch&);
template Plan<BigInt> solve(Source<BigInt>&, const Problem<BigInt>&, Team&, Watch&);

}  // namespace bpmatch::flow
