// What the start, the rounds and the answer of the flow solver share.
#pragma once

#include "flow/leftovers.hpp"
#include "flow/simplex.hpp"

namespace bpmatch::flow {

template <class V>
struct Workings {
  static constexpr bool kRounds = std::is_same_v<V, double>;

  Workings(Source<V>& source, const Problem<V>& given, Team& team, Watch& watch)
      : problem(given),
        toll(given.threshold.value_or(V{})),
        net(source.rows, source.cols, given.amounts, given.threshold.has_value()),
        candidates(source, net, toll, team, watch),
        simplex(net, given.quantum, watch),
        basis(simplex.basis),
        leftovers(net, basis) {}

  // The least cost + price among a row's listed arcs.
  V best_value(Index row) const {
    V best = infinity<V>();
    candidates.each_listed(
        row, [&](Index col, const V& cost) { best = std::min(best, cost + basis.price[col]); });
    return best;
  }

  // The prices of the two hubs. A side that must be full never uses its hub; the price taken for it
  // here gives that side's duals the sign of an upper limit.
  V col_level() const {
    if (!net.cols_full) return basis.price[net.col_hub];
    return *std::min_element(basis.price.begin(), basis.price.begin() + net.cols);
  }

  V row_level() const {
    if (!net.rows_full) return basis.price[net.row_hub] + toll;
    std::optional<V> most;
    for (Index row = net.first_row; row < net.first_filler; ++row) {
      if (net.mass[row] > 0 && (!most || *most < basis.value(row))) most = basis.value(row);
    }
    return most ? *most : col_level();
  }

  const Problem<V>& problem;
  const V toll;
  const Network net;
  Candidates<V> candidates;
  Simplex<V> simplex;
  Basis<V>& basis;
  Leftovers<V> leftovers;
  std::vector<double> best_costs;  // of each row, or NaN; only where the precision rule needs them
};

}  // namespace bpmatch::flow
