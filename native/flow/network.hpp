// Assignment with capacities as a flow network, and the state of its solution.
//
// The nodes are the rows, the columns and two hubs. One hub supplies the rows and the other drains
// the columns, each node within its capacities; the hubs' imbalance is the number of pairs. With a
// threshold that number is free: one hub does both, and a row pays the threshold to return a unit.
//
// Invariant: every residual arc has cost + price[to] >= price[from] - ε. With ε = 0 and no excess
// left, the flow is optimal and the prices are its duals. Columns' prices only rise, so a row's
// shortlist keeps a true bound on the pairs that it leaves out, and no matrix of arcs is held.
#pragma once

#include <algorithm>
#include <numeric>
#include <optional>
#include <span>
#include <type_traits>
#include <vector>

#include "costs/source.hpp"
#include "flow/allocate.hpp"
#include "flow/pairing.hpp"
#include "numbers/precision.hpp"
#include "runtime/watch.hpp"

namespace bpmatch::flow {

template <class V>
class Network {
 public:
  Network(Source<V>& source, const Problem<V>& problem, Watch& watch)
      : rows(source.rows),
        members(source.rows + source.cols),
        col_hub(members),
        row_hub(problem.threshold ? members : members + 1),
        price(members + 2, V{}),
        excess(members + 2, 0),
        can_send(members, 0),
        can_get(members, 0),
        pairs(members),
        source_(source),
        problem_(problem),
        watch_(watch),
        toll_(problem.threshold.value_or(V{})),
        full_{must_be_full(problem.most.first(rows)), must_be_full(problem.most.subspan(rows))},
        lists_(rows) {
    for (Index node = 0; node < members; ++node) {
      const Index most = problem.most[node];
      const Index least = full_[node >= rows] ? most : problem.least[node];
      excess[node] = node < rows ? least : -least;
      excess[hub_of(node)] -= excess[node];
      (node < rows ? can_get : can_send)[node] = most - least;
    }
    excess[row_hub] += problem.pairs;
    excess[col_hub] -= problem.pairs;
    source_.reprice(price.data() + rows);
    for (Index i = 0; i < rows; ++i) {
      rescan(i);
      const std::vector<V>& costs = lists_[i].costs;
      if (!costs.empty()) best_costs.push_back(*std::min_element(costs.begin(), costs.end()));
    }
    if (row_hub != col_hub && !full_[0] && !best_costs.empty()) {
      set_price(row_hub, *std::min_element(best_costs.begin(), best_costs.end()));
    }
  }

  bool is_hub(Index node) const { return node >= members; }
  Index hub_of(Index node) const { return node < rows ? row_hub : col_hub; }

  // The cost of the arc from the node to its hub.
  V toll(Index node) const { return node < rows ? toll_ : V{}; }

  // No arc that arcs() leaves out of this row has a lower cost + price.
  const V& bound(Index i) const { return lists_[i].bound; }

  // Calls visit(to, cost) for the node's residual arcs, while it returns true. A row offers only
  // its shortlist, unless `whole`.
  template <class Visit>
  void arcs(Index node, bool whole, Visit&& visit) {
    if (is_hub(node)) {
      spend(members);
      for (Index to = 0; to < members; ++to) {
        if (can_get[to] > 0 && hub_of(to) == node && !visit(to, -toll(to))) return;
      }
      return;
    }
    if (can_send[node] > 0 && !visit(hub_of(node), toll(node))) return;
    if (node >= rows) {
      spend(kArcWork * (pairs.count(node) + 1));
      for (const auto& link : pairs.of(node)) {
        if (!visit(link.partner, -link.cost)) return;
      }
      return;
    }
    const List& list = lists_[node];
    const Row<V> row = whole ? source_.row(node, scratch_)
                             : Row<V>{list.costs.data(), list.cols.data(), Index(list.cols.size())};
    spend(kArcWork * (Offset(row.size) + 1));
    pairs.mark_partners(node);
    const V forbidden = infinity<V>();
    for (Index k = 0; k < row.size; ++k) {
      const Index to = rows + row.col(k);
      if (row.costs[k] == forbidden || pairs.marked(to)) continue;
      if (!visit(to, row.costs[k])) return;
    }
  }

  // The units that an arc can still carry.
  Offset room(Index from, Index to) const {
    if (is_hub(from)) return can_get[to];
    if (is_hub(to)) return can_send[from];
    return pairs.holds(from, to) == (from >= rows);
  }

  void push(Index from, Index to, const V& cost, Index units) {
    excess[from] -= units;
    excess[to] += units;
    if (is_hub(from) || is_hub(to)) {
      const Index member = std::min(from, to), sent = is_hub(to) ? units : -units;
      can_send[member] -= sent;
      can_get[member] += sent;
    } else if (from < rows) {
      pairs.add(from, to, cost);
    } else {
      pairs.remove(from, to);
    }
  }

  void set_price(Index node, const V& value) {
    if constexpr (std::is_same_v<V, double>) {
      if (!(std::abs(value) < ceiling)) throw LostPrecision{};
      peak = std::max(peak, std::abs(value));
    }
    price[node] = value;
  }

  void rescan(Index i) {
    const Offset wanted = kSpareCandidates + 2 * Offset(problem_.most[i]);
    const Index capacity = Index(std::clamp<Offset>(source_.longest_row(), 1, wanted));
    found_.cols.resize(capacity);
    found_.costs.resize(capacity);
    Shortlist<V> out{found_.cols.data(), found_.costs.data(), capacity, 0, V{}};
    source_.scan({&i, 1}, price.data() + rows, scratch_, &out);
    List& list = lists_[i];
    list.cols.assign(out.cols, out.cols + out.size);
    list.costs.assign(out.costs, out.costs + out.size);
    list.bound = out.bound;
    ++scans;
    spend(scan_work());
  }

  // Restores the invariant for a smaller ε, by undoing the pairs that break it. A row's price ends
  // at most `headroom` above the least that it could be.
  void tighten(const V& epsilon, const V& headroom) {
    for (Index col = rows; col < members; ++col) {
      if (can_send[col] > 0 && price[col_hub] < price[col]) set_price(col_hub, price[col]);
    }
    for (Index col = rows; col < members; ++col) {
      if (can_get[col] > 0 && price[col] < price[col_hub]) set_price(col, price[col_hub]);
    }
    source_.reprice(price.data() + rows);
    for (Index i = 0; i < rows; ++i) tighten_row(i, epsilon, headroom);
  }

  // Once the prices lie on the grid of the costs, the lists' bounds may move up to it too.
  template <class Round>
  void raise_bounds(Round&& rounded) {
    for (List& list : lists_) {
      if (list.bound < infinity<V>()) list.bound = rounded(list.bound);
    }
  }

  // Those of the rows, of the columns, and last of the number of pairs.
  std::vector<V> duals() const {
    // A side that must be full never uses its hub. The price taken for it here gives that side's
    // duals the sign of an upper capacity.
    const auto first_col = price.begin() + rows, end = price.begin() + members;
    const V supply =
        full_[0] ? *std::max_element(price.begin(), first_col) : price[row_hub] + toll_;
    const V drain = full_[1] ? *std::min_element(first_col, end) : price[col_hub];
    std::vector<V> values;
    for (Index node = 0; node < members; ++node) {
      values.push_back(node < rows ? price[node] - supply : drain - price[node]);
    }
    values.push_back(supply - drain);
    return values;
  }

  Offset unplaced() const {
    Offset units = 0;
    for (const Offset own : excess) units += std::max<Offset>(own, 0);
    return units;
  }

  Offset scan_work() const { return source_.scan_work() + kArcWork * kSpareCandidates; }

  void spend(Offset amount) {
    work += amount;
    watch_.tick(amount);
  }

  // Following an arc, in reads of a matrix entry by a vectorised scan.
  static constexpr Offset kArcWork = 4;

  const Index rows, members, col_hub, row_hub;
  std::vector<V> price;
  std::vector<Offset> excess;
  std::vector<Index> can_send, can_get;  // the room on each node's arcs to and from its hub
  Pairing<V> pairs;
  Offset work = 0, scans = 0;
  std::vector<V> best_costs;  // of the rows that have any
  // For double: the largest magnitude that a price has had, and the one at which to give up.
  double peak = 0, ceiling = kLargestValue;

 private:
  // Beyond twice a row's capacity. Up to a capacity of 7, the vectorised scan can fill the list.
  static constexpr Index kSpareCandidates = 16;

  struct List {
    std::vector<Index> cols;
    std::vector<V> costs;
    V bound;
  };

  bool must_be_full(std::span<const Index> most) const {
    return !problem_.threshold &&
           std::accumulate(most.begin(), most.end(), Offset(0)) == problem_.pairs;
  }

  V cheapest_arc(Index i, bool whole = false) {
    V cheapest = infinity<V>();
    arcs(i, whole, [&](Index to, const V& cost) {
      cheapest = std::min(cheapest, cost + price[to]);
      return true;
    });
    return cheapest;
  }

  void tighten_row(Index i, const V& epsilon, const V& headroom) {
    V limit = cheapest_arc(i);
    if (bound(i) < limit) {
      rescan(i);
      limit = cheapest_arc(i);
      if (bound(i) < limit) limit = cheapest_arc(i, true);
    }
    std::optional<V> dearest;
    const auto keep = [&](const V& value) {
      if (limit < value - epsilon) return false;
      dearest = std::max(value, dearest.value_or(value));
      return true;
    };
    for (Index k = pairs.count(i) - 1; k >= 0; --k) {
      const auto link = pairs.of(i)[k];
      if (!keep(link.cost + price[link.partner])) push(link.partner, i, link.cost, 1);
    }
    if (can_get[i] > 0 && !keep(toll_ + price[row_hub])) push(row_hub, i, toll_, can_get[i]);
    // Not simply the limit, which may be a huge stand-in for "forbidden".
    set_price(i, std::min(limit, dearest.value_or(price[i]) + headroom));
  }

  Source<V>& source_;
  const Problem<V>& problem_;
  Watch& watch_;
  const V toll_;
  const bool full_[2];  // whether the rows, and the columns, must all be full
  std::vector<List> lists_;
  List found_;
  Scratch<V> scratch_;
};

}  // namespace bpmatch::flow
