#include "costs/sift.hpp"

#include <numeric>

namespace bpmatch {
namespace {

// A different order of the partners for each node, so that tied nodes do not keep the same ones.
std::uint64_t scramble(Index node, Index partner) {
  std::uint64_t bits = std::uint64_t(node) << 32 | std::uint32_t(partner);
  for (int round = 0; round < 2; ++round) bits = (bits ^ bits >> 32) * 0x9e3779b97f4a7c15;
  return bits;
}

}  // namespace

std::vector<Offset> best_of_each(std::span<const Index> nodes, const Index* partners,
                                 const double* scores, Index depth) {
  if (nodes.empty()) return {};
  const auto [least, most] = std::ranges::minmax(nodes);
  std::vector<Offset> ends(most - least + 2), order(nodes.size()), kept;
  for (const Index node : nodes) ++ends[node - least + 1];
  std::partial_sum(ends.begin(), ends.end(), ends.begin());
  for (std::size_t k = 0; k < nodes.size(); ++k) order[ends[nodes[k] - least]++] = Offset(k);

  const auto better = [&](Offset a, Offset b) {
    if (scores[a] != scores[b]) return scores[a] < scores[b];
    return scramble(nodes[a], partners[a]) < scramble(nodes[b], partners[b]);
  };
  auto first = order.begin();
  for (const Offset end : ends) {
    const auto last = order.begin() + end, cut = first + std::min<Offset>(depth, last - first);
    std::nth_element(first, cut, last, better);
    kept.insert(kept.end(), first, cut);
    first = last;
  }
  return kept;
}

}  // namespace bpmatch
