// The mass that a basis has not placed, and the trees whose prices must move to place it.
//
// With floats, a little is always left over. It is moved to the heaviest node of its tree, and
// stays there, so that it is never sent along a huge cost and never makes a problem infeasible.
#pragma once

#include "flow/basis.hpp"
#include "flow/candidates.hpp"

namespace bpmatch::flow {

template <class V>
class Leftovers {
 public:
  Leftovers(const Network& net, Basis<V>& basis) : net_(net), basis_(basis) {}

  // Finds the tops to press: the rows with mass left, or else the columns that lack some.
  void find() {
    list();
    const auto faint = [&](Index top) { return basis_.flow(top) <= net_.most_lost; };
    if (std::ranges::any_of(tops, faint) && hand_on()) list();
    const auto rows = std::ranges::upper_bound(tops, net_.root);
    if (rows != tops.end()) tops.erase(tops.begin(), rows);
    amount = 0;
    for (const Index top : tops) amount += basis_.flow(top);
  }

  // The nodes of the pressed trees, if no arc can relieve them; else none.
  // Only for arcs without capacities.
  std::vector<Index> stuck(Candidates<V>& candidates) const {
    std::vector<Index> top = basis_.tops();
    std::vector<char> pressed(top.size(), false);
    for (const Index node : tops) pressed[node] = true;
    const bool rising = basis_.is_row(tops.front());
    const auto high = [&](Index node) { return pressed[top[node]] == rising; };
    for (Index row = net_.first_row; row < net_.nodes(); ++row) {
      if (net_.mass[row] == 0 || !high(row)) continue;
      bool closed = true;
      const auto stays = [&](Index col, const V&) { return closed = closed && high(col); };
      candidates.each(row, stays);
      if (!closed || !(candidates.complete(row) || candidates.each_allowed(row, stays))) return {};
    }
    std::vector<Index> nodes;
    for (Index node = 0; node < net_.first_filler; ++node) {
      if (!pressed[top[node]]) continue;
      if (node < net_.cols) nodes.push_back(net_.rows + node);
      if (node > net_.root) nodes.push_back(node - net_.first_row);
    }
    return nodes;
  }

  std::vector<Index> tops;
  double amount = 0;

 private:
  void list() {
    tops.clear();
    for (Index node = 0; node < net_.nodes(); ++node) {
      if (basis_.is_top(node) && !net_.negligible(basis_.flow(node), node)) tops.push_back(node);
    }
  }

  // Makes tops of the nodes that can bear what their trees have left. Prices do not change.
  bool hand_on() {
    const std::vector<Index> top = basis_.tops();
    std::vector<Index> heaviest = top;
    for (Index node = 0; node < net_.nodes(); ++node) {
      Index& known = heaviest[top[node]];
      const bool same_side = basis_.is_row(node) == basis_.is_row(known);
      if (same_side && net_.mass[node] > net_.mass[known]) known = node;
    }
    const Index root = net_.root;
    bool any = false;
    for (const Index old : tops) {
      const Index node = heaviest[old];
      if (!net_.negligible(basis_.flow(old), node)) continue;
      Arc<V> arc = basis_.is_row(node)
                       ? Arc<V>{basis_.value(node) - basis_.price[root], node, root, false}
                       : Arc<V>{basis_.price[root] - basis_.price[node], root, node, false};
      basis_.pivot(arc, kInfinity, V{});
      any = true;
    }
    return any;
  }

  const Network& net_;
  Basis<V>& basis_;
};

}  // namespace bpmatch::flow
