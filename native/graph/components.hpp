// The strongly connected components of a directed graph, by Tarjan's method without recursion.
// Linear in the edges.
#pragma once

#include <span>
#include <vector>

#include "runtime/types.hpp"

namespace bpmatch {

// Components are numbered so that no edge leads to a higher one.
struct Components {
  std::vector<Index> of_node;
  std::vector<Index> nodes;  // component by component
  std::vector<Index> starts{0};

  Index count() const { return Index(starts.size()) - 1; }
  std::span<const Index> operator[](Index k) const {
    return {nodes.data() + starts[k], nodes.data() + starts[k + 1]};
  }
};

// Node v's edges lead to heads[starts[v]..starts[v + 1]).
Components strong_components(std::span<const Offset> starts, std::span<const Index> heads);

}  // namespace bpmatch
