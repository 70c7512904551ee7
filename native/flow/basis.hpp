// The spanning tree of the network simplex method, with its flows and prices.
//
// A row's value is cost + price along any of its tree arcs. It is not stored, and a row that is a
// leaf is left out of the thread. All but `cols` rows are leaves, so a pivot takes O(cols) at
// worst.
//
// A node that hangs from the root is a *top*. Its arc is artificial: it carries what a row has not
// yet sent, or what a column still lacks, and its cost pins the prices below it. No flow ever
// exceeds the mass at either end, so each node's rounding errors are small beside its own mass.
//
// Invariant: the root can send some flow down to every node. This is Cunningham's strong
// feasibility, by which degenerate pivots cannot cycle.
#pragma once

#include <algorithm>
#include <utility>
#include <vector>

#include "runtime/types.hpp"

namespace bpmatch::flow {

// An arc outside the tree. It is empty or full.
template <class V>
struct Arc {
  V cost;
  Index row;
  Index col : 31;
  bool full : 1;
};

template <class V>
class Basis {
 public:
  // Columns are numbered below the root, and rows above it. Each starts as a top, at the price 0.
  Basis(const std::vector<double>& mass, Index root_node)
      : root(root_node),
        price(mass.size()),
        links_(mass.size()),
        next_(mass.size(), kNone),
        previous_(mass.size(), kNone),
        last_(mass.size(), kNone) {
    for (Index node = 0; node < Index(mass.size()); ++node) {
      links_[node] = is_row(node) ? Link{V{}, root, 1, mass[node], kInfinity}
                                  : Link{V{}, root, 2, kInfinity, mass[node]};
      if (is_row(node)) continue;
      join(node, node == root ? 0 : node + 1);
      last_[node] = node;
    }
    links_[root] = {V{}, kNone, 2 * (root + 1), 0, 0};
    last_[root] = root - 1;
  }

  bool is_row(Index node) const { return node > root; }
  Index parent(Index node) const { return links_[node].parent; }
  bool is_top(Index node) const { return parent(node) == root; }
  bool holds(Index row, Index col) const { return parent(row) == col || parent(col) == row; }

  // Of the arc to the node's parent.
  const V& cost(Index node) const { return links_[node].cost; }
  double flow(Index node) const { return is_row(node) ? links_[node].down : links_[node].up; }

  V value(Index row) const { return links_[row].cost + price[links_[row].parent]; }

  // What a unit saves that is sent along the arc, or taken off it if it is full.
  V gain(const Arc<V>& arc) const {
    const V forward = value(arc.row) - arc.cost - price[arc.col];
    if constexpr (std::is_same_v<V, double>) return forward * (1 - 2 * int(arc.full));
    return arc.full ? -forward : forward;
  }

  // Raises the tree of a top row, or lowers that of a top column. Columns move at refresh().
  void press(Index top, const V& step) { links_[top].cost += step; }

  // Sets the value of a top row, while the root's price is 0.
  void pin(Index row, const V& value) { links_[row].cost = value; }

  // Derives the prices from the tree, which clears the errors that pivots have left in them.
  void refresh() {
    price[root] = V{};
    for (Index node = next_[root]; node != root; node = next_[node]) {
      const Link& link = links_[node];
      price[node] = is_row(node) ? price[link.parent] + link.cost : price[link.parent] - link.cost;
    }
  }

  // Moves all prices alike, from the next refresh() on.
  void shift(const V& step) {
    for (Index node = 0; node < Index(links_.size()); ++node) {
      if (is_top(node)) links_[node].cost += is_row(node) ? step : -step;
    }
  }

  // The top above each node.
  std::vector<Index> tops() const {
    std::vector<Index> top(links_.size(), root);
    const auto derive = [&](Index node) { top[node] = is_top(node) ? node : top[parent(node)]; };
    for (Index node = next_[root]; node != root; node = next_[node]) derive(node);
    for (Index row = root + 1; row < Index(links_.size()); ++row) derive(row);
    return top;
  }

  // Brings the arc in, and overwrites it with the one that leaves, which may be artificial. An
  // artificial arc that comes in has the root as its row or its column.
  void pivot(Arc<V>& arc, double capacity, const V& gain) {
    const Index row = arc.row, col = arc.col;
    const Index from = arc.full ? col : row, to = arc.full ? row : col;
    const Cycle cycle = trace(from, to, capacity);
    const bool leaves = cycle.blocked != kNone;
    const Index moving = leaves ? links_[cycle.blocked].rank & ~1 : 0;
    const Index inner = cycle.on_the_way_down ? from : to, outer = from + to - inner;
    send(from, cycle, cycle.amount, cycle.on_the_way_down, moving);
    send(to, cycle, -cycle.amount, !cycle.on_the_way_down, moving);
    if (!leaves) {
      arc.full = !arc.full;
      return;
    }
    const Index out = cycle.blocked, above = parent(out);
    Arc<V> left{cost(out), std::max(out, above), std::min(out, above), flow(out) > 0};
    Link link{std::move(arc.cost), outer, 0, cycle.amount, capacity - cycle.amount};
    if (inner == to) std::swap(link.down, link.up);
    if (is_row(row) && next_[row] == kNone) thread(row);
    rehang(inner, out, std::move(link), moving);
    if (!(gain == V{})) reprice(inner, inner == to ? gain : -gain, moving);
    unthread_if_leaf(row);
    unthread_if_leaf(left.row);
    arc = std::move(left);
  }

  bool is_artificial(const Arc<V>& arc) const { return arc.row == root || arc.col == root; }

  const Index root;
  std::vector<V> price;  // of the columns; that of a row means nothing
  Offset work = 0;       // nodes visited

 private:
  struct Link {
    V cost;
    Index parent;
    Index rank;       // twice the columns in the subtree, and 1 for a row; it rises to the root
    double down, up;  // how much more can pass from the parent, and to it
  };

  struct Cycle {
    Index apex;
    Index blocked;  // the lower end of the arc that leaves; kNone if the new one fills first
    bool on_the_way_down;
    double amount;
  };

  // Flow goes down from the apex to `from`, and up from `to`. The first arc to block it leaves.
  Cycle trace(Index from, Index to, double capacity) {
    double down = capacity, up = capacity;
    Index down_at = kNone, up_at = kNone;
    Offset steps = 0;
    for (; from != to; ++steps) {
      const Link &a = links_[from], &b = links_[to];
      if (a.rank < b.rank) {
        down_at = a.down <= down ? from : down_at;
        down = std::min(down, a.down);
        from = a.parent;
      } else {
        up_at = b.up < up ? to : up_at;
        up = std::min(up, b.up);
        to = b.parent;
      }
    }
    work += steps;
    return down <= up ? Cycle{from, down_at, true, down} : Cycle{from, up_at, false, up};
  }

  // Sends flow down one side of the cycle, and corrects the ranks for the subtree that moves.
  void send(Index node, const Cycle& cycle, double amount, bool blocked_here, Index moving) {
    for (Index change = blocked_here ? 0 : moving; node != cycle.apex;) {
      Link& link = links_[node];
      link.down -= amount;
      link.up += amount;
      link.rank += change;
      if (node == cycle.blocked) change = -moving;
      node = link.parent;
    }
  }

  void join(Index a, Index b) {
    next_[a] = b;
    previous_[b] = a;
  }

  void replace_last(Index node, Index old, Index with) {
    for (; node != kNone && last_[node] == old; node = parent(node)) last_[node] = with;
  }

  void splice(Index first, Index last, Index under) {
    join(last, next_[under]);
    join(under, first);
    replace_last(under, under, last);
  }

  void cut(Index node) {
    const Index before = previous_[node], last = last_[node];
    join(before, next_[last]);
    replace_last(parent(node), last, before);
  }

  void thread(Index row) {
    last_[row] = row;
    splice(row, row, parent(row));
  }

  void unthread_if_leaf(Index row) {
    if (!is_row(row) || last_[row] != row) return;
    cut(row);
    next_[row] = last_[row] = kNone;
  }

  // Cuts off the subtree of `out`, turns it so that `inner` is its top, and hangs it by `link`.
  void rehang(Index inner, Index out, Link link, Index moving) {
    cut(out);
    // Each node of the stem is followed by its subtree, less the part that has gone before.
    Index tail = last_[inner], before = previous_[inner], after = next_[tail];
    for (Index lower = inner; lower != out; lower = parent(lower)) {
      const Index node = parent(lower), its_before = previous_[node];
      join(tail, node);
      tail = before;
      before = its_before;
      if (last_[node] == last_[lower]) continue;
      const Index its_after = next_[last_[node]];
      join(tail, after);
      tail = last_[node];
      after = its_after;
    }
    const Index outer = link.parent;
    link.rank = moving + is_row(inner);
    for (Index node = inner;;) {
      std::swap(links_[node], link);
      last_[node] = tail;
      if (node == out) break;
      const Index upper = std::exchange(link.parent, node);
      std::swap(link.down, link.up);
      link.rank = moving - (link.rank & ~1) + is_row(upper);
      node = upper;
    }
    splice(inner, tail, outer);
  }

  // Only differences matter, so the smaller side moves. Two cursors hide each other's latency.
  void reprice(Index top, V step, Index moving) {
    Index first = top, last = last_[top];
    if (moving > root) {
      first = next_[last];
      last = previous_[top];
      step = -step;
    }
    work += std::min(moving / 2, root - moving / 2);
    V* const prices = price.data();
    for (;;) {
      prices[first] += step;
      if (first == last) return;
      prices[last] += step;
      if ((first = next_[first]) == last) return;
      last = previous_[last];
    }
  }

  std::vector<Link> links_;
  std::vector<Index> next_, previous_;  // the thread: a ring, in preorder
  std::vector<Index> last_;             // of each threaded node's subtree
};

}  // namespace bpmatch::flow
