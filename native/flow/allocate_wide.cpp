#include "flow/allocate_impl.hpp"

namespace bpmatch::flow {

template Allocation<Int128> allocate(Source<Int128>&, const Problem<Int128>&, Watch&);
template Allocation<BigInt> allocate(Source<BigInt>&, const Problem<BigInt>&, Watch&);

}  // namespace bpmatch::flow
