// The debug check of matcher.hpp's invariants 1 to 3, once no tree is left.
#pragma once

#include "blossom/family.hpp"
#include "blossom/nest.hpp"

namespace bpmatch::blossom {

template <class V>
bool is_optimal(const Graph<V>& graph, const Nest<V>& nest) {
  const Solution<V> found = nest.solution();
  const Family family(graph.size(), found.parents);
  const std::vector<V> reliefs = family.accumulated(found.blossom_duals);
  std::vector<std::pair<Index, Index>> tight;
  for (Index v = 0; v < graph.size(); ++v) {
    for (const auto& [cost, w] : graph.arcs(v)) {
      const V& relief = reliefs[family.around_pair(v, w)];
      const V slack = cost - found.duals[v] - found.duals[w] + relief + relief;
      if (slack < V{}) return false;
      if (slack == V{}) tight.emplace_back(v, w);
    }
  }
  std::ranges::sort(tight);
  bool holds = true;
  const auto must_be_tight = [&](Link link) {
    holds = holds && std::ranges::binary_search(tight, std::pair(link.from, link.to));
  };
  nest.for_links(must_be_tight);
  const auto greatest = std::ranges::max_element(found.duals);
  for (Index v = 0; v < graph.size(); ++v) {
    const Index mate = found.mates[v];
    if (mate == kNone ? found.duals[v] != *greatest : found.mates[mate] != v) return false;
    if (mate != kNone) must_be_tight({v, mate});
  }
  return holds;
}

}  // namespace bpmatch::blossom
