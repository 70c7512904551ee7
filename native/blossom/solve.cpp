#include "blossom/rounds.hpp"

namespace bpmatch::blossom {

template std::optional<Answer<Int64>> solve(Pool&, const Task<Int64>&, Watch&);

}  // namespace bpmatch::blossom
