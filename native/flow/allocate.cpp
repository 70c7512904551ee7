#include "flow/allocate_impl.hpp"

namespace bpmatch::flow {

template Allocation<double> allocate(Source<double>&, const Problem<double>&, Watch&);

}  // namespace bpmatch::flow
