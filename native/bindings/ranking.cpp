// The k best assignments, in doubles or in wide integers.
#include <nanobind/stl/optional.h>

#include "bindings/wide.hpp"
#include "bp/minima.hpp"
#include "ranking/murty.hpp"
#include "ranking/optional_rows.hpp"

namespace bpmatch::bindings {
namespace {

// Each assignment's columns in turn, how many there are, and the last one's excess.
template <class V>
nb::tuple run(const Source<V>& costs, const std::optional<V>& threshold, const Input<Index>& best,
              std::vector<V> prices, std::size_t k) {
  std::vector<Index> cols;
  std::size_t count;
  double excess;
  {
    nb::gil_scoped_release no_gil;
    Watch watch = interruptible();
    const ranking::OptionalRows<V> optional(costs, threshold.value_or(V{}));
    const Source<V>& source = threshold ? optional : costs;
    prices.resize(source.cols);
    std::vector<Index> col_of(best.data(), best.data() + best.size());
    for (Index i = 0; i < source.rows; ++i) {
      if (col_of[i] == kNone) col_of[i] = costs.cols + i;
    }
    const auto listed = ranking::Murty<V>(source, col_of, std::move(prices), watch).list(k);
    for (const auto& found : listed) {
      for (const Index col : found.col_of) cols.push_back(col < costs.cols ? col : kNone);
    }
    count = listed.size();
    excess = approximate(listed.back().excess);
  }
  return nb::make_tuple(to_numpy(std::move(cols)), count, excess);
}

nb::tuple rank(const Source<double>& source, std::optional<double> threshold,
               const Input<Index>& best, const Input<double>& prices, std::size_t k) {
  return run(source, threshold, best, {prices.data(), prices.data() + prices.size()}, k);
}

nb::tuple rank_wide(const WideCosts& costs, const Input<Limb>& threshold, const Input<Index>& best,
                    const Input<Limb>& prices, std::size_t k) {
  return with_wide_type(costs.limbs, [&]<class V>(const V&) {
    std::optional<V> limit;
    if (threshold.size()) limit = V(threshold.data(), costs.limbs);
    return run<V>(Widened<V>(costs), limit, best, from_limbs<V>(prices, costs.limbs), k);
  });
}

const Submodule submodule("ranking", [](nb::module_& module) {
  module.def("rank", rank, nb::arg(), nb::arg().none(), nb::arg(), nb::arg(), nb::arg());
  module.def("rank_wide", rank_wide);
  module.def("least_magnitude", [](const Source<double>& source) {
    nb::gil_scoped_release no_gil;
    Watch watch = interruptible();
    return least_magnitude(source, watch);
  });
});

}  // namespace
}  // namespace bpmatch::bindings
