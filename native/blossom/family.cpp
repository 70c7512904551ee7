#include "blossom/family.hpp"

namespace bpmatch::blossom {

Family::Family(Index size, std::span<const Index> parents)
    : whole_(Index(parents.size()) - size), outer_(whole_), places_(size), order_(size) {
  const Index nodes = size + whole_;
  const auto outer = [&](Index node) { return parents[node] == kNone ? nodes : parents[node]; };
  std::vector<Index> sizes(nodes + 1), starts(nodes + 1), filled(nodes + 1), gaps(size);
  for (Index node = 0; node < nodes; ++node) sizes[outer(node)] += sizes[node] += node < size;
  for (Index b = 0; b < whole_; ++b) outer_[b] = outer(size + b) - size;
  for (Index node = nodes - 1; node >= 0; --node) {
    const Index parent = outer(node);
    starts[node] = starts[parent] + filled[parent];
    if (filled[parent]) gaps[starts[node] - 1] = parent - size;
    filled[parent] += sizes[node];
    if (node < size) order_[places_[node] = starts[node]] = node;
  }
  spans_.push_back(std::move(gaps));
  for (Index half = 1; whole_ && half < size - half; half *= 2) {
    const std::vector<Index>& shorter = spans_.back();
    std::vector<Index> longer(size - 2 * half);
    for (std::size_t p = 0; p < longer.size(); ++p) {
      longer[p] = std::max(shorter[p], shorter[p + half]);
    }
    spans_.push_back(std::move(longer));
  }
}

}  // namespace bpmatch::blossom
