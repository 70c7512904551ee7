#include "blossom/rounds.hpp"

namespace bpmatch::blossom {

template std::optional<Answer<Int128>> solve(Pool&, const Task<Int128>&, Watch&);
template std::optional<Answer<BigInt>> solve(Pool&, const Task<BigInt>&, Watch&);

}  // namespace bpmatch::blossom
