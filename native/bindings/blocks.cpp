// One block's share of a pricing round.
#include "bindings/wide.hpp"
#include "costs/sift.hpp"

namespace bpmatch::bindings {
namespace {

// The picks that have a finite score.
template <class V, class Score>
nb::object to_picks(const std::vector<Pick<V>>& picks, Score&& score) {
  std::vector<Index> rows, cols;
  std::vector<double> scores;
  for (const Pick<V>& pick : picks) {
    const double value = score(pick);
    if (value == kInfinity) continue;
    rows.push_back(pick.row);
    cols.push_back(pick.col);
    scores.push_back(value);
  }
  static Record record("Picks");
  return record({{"rows", to_numpy(std::move(rows))},
                 {"cols", to_numpy(std::move(cols))},
                 {"scores", to_numpy(std::move(scores))}});
}

template <class V>
Sifted<V> sift_unlocked(const Source<V>& source, const V* row_prices, const V* col_prices,
                        Index per_row, Index per_col) {
  return released(
      [&](Watch& watch) { return sift(source, row_prices, col_prices, per_row, per_col, watch); });
}

// Scores each pick by its cost plus the partner's price.
nb::tuple cheapest(const Source<double>& source, const Input<double>& row_prices,
                   const Input<double>& col_prices, Index per_row, Index per_col) {
  const auto found = sift_unlocked(source, row_prices.data(), col_prices.data(), per_row, per_col);
  const auto value = [](const Pick<double>& pick) { return pick.value; };
  return nb::make_tuple(to_picks(found.of_rows, value), to_picks(found.of_cols, value));
}

// Keeps the picks whose cost plus both prices is negative, scored by that sum in units, roughly.
nb::tuple violated(const WideCosts& costs, const Input<Limb>& packed_row_prices,
                   const Input<Limb>& packed_col_prices, Index per_row, Index per_col) {
  return with_wide_type(costs.limbs, [&]<class V>(const V&) {
    const auto row_prices = from_limbs<V>(packed_row_prices, costs.limbs);
    const auto col_prices = from_limbs<V>(packed_col_prices, costs.limbs);
    const auto found = sift_unlocked<V>(*widened<V>(costs), row_prices.data(), col_prices.data(),
                                        per_row, per_col);
    const auto score = [](const V& slack) { return slack < V{} ? approximate(slack) : kInfinity; };
    const auto by_row = [&](const Pick<V>& p) { return score(p.value + row_prices[p.row]); };
    const auto by_col = [&](const Pick<V>& p) { return score(p.value + col_prices[p.col]); };
    return nb::tuple(
        nb::make_tuple(to_picks(found.of_rows, by_row), to_picks(found.of_cols, by_col)));
  });
}

Output<Offset> best_places(const Input<Index>& nodes, const Input<Index>& partners,
                           const Input<double>& scores, Index depth) {
  return to_numpy(released([&](Watch&) {
    return best_of_each({nodes.data(), nodes.size()}, partners.data(), scores.data(), depth);
  }));
}

const Submodule blocks_module("blocks", [](nb::module_& module) {
  module.def("cheapest", cheapest);
  module.def("violated", violated);
  module.def("best", best_places);
});

}  // namespace
}  // namespace bpmatch::bindings
