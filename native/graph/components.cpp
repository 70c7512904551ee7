#include "graph/components.hpp"

#include <algorithm>

namespace bpmatch {

Components strong_components(std::span<const Offset> starts, std::span<const Index> heads) {
  struct Frame {
    Index node, low;
    Offset edge;
  };
  const Index size = Index(starts.size()) - 1;
  Components found;
  found.of_node.assign(size, kNone);
  found.nodes.reserve(size);
  found.starts.reserve(size + 1);
  std::vector<Index> place(size, kNone), open;  // a node's place among the open ones
  std::vector<Frame> path;
  open.reserve(size);
  path.reserve(size);
  const auto enter = [&](Index node) {
    path.push_back({node, place[node] = Index(open.size()), starts[node]});
    open.push_back(node);
  };
  for (Index root = 0; root < size; ++root) {
    if (place[root] == kNone) enter(root);
    while (!path.empty()) {
      if (Frame& top = path.back(); top.edge < starts[top.node + 1]) {
        const Index head = heads[top.edge++];
        if (place[head] == kNone) {
          enter(head);
        } else if (found.of_node[head] == kNone) {
          top.low = std::min(top.low, place[head]);
        }
        continue;
      }
      const Frame done = path.back();
      path.pop_back();
      if (done.low < place[done.node]) {
        path.back().low = std::min(path.back().low, done.low);
        continue;
      }
      for (; Index(open.size()) > done.low; open.pop_back()) {
        found.of_node[open.back()] = found.count();
        found.nodes.push_back(open.back());
      }
      found.starts.push_back(Index(found.nodes.size()));
    }
  }
  return found;
}

}  // namespace bpmatch
