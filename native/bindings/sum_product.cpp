// The pairs' probabilities, exact or by sum-product, on arrays that Python has laid out.
#include "bp/sum_product.hpp"

#include <nanobind/stl/optional.h>

#include "bindings/common.hpp"
#include "bp/exact_sums.hpp"
#include "simd/sum_product.hpp"

namespace bpmatch::bindings {
namespace {

using Filled = nb::ndarray<double, nb::ndim<1>, nb::c_contig, nb::device::cpu>;

PairWeights pair_weights(const Input<Offset>& starts, const std::optional<Input<Index>>& cols,
                         const Input<double>& pairs, const Input<double>& rows_alone,
                         const Input<double>& cols_alone) {
  return {starts.data(),
          cols ? cols->data() : nullptr,
          pairs.data(),
          {rows_alone.data(), rows_alone.size()},
          {cols_alone.data(), cols_alone.size()}};
}

nb::object run_exact_sums(const Input<Offset>& starts, const std::optional<Input<Index>>& cols,
                          const Input<double>& pairs, const Input<double>& rows_alone,
                          const Input<double>& cols_alone, double most_work, int threads) {
  const PairWeights weights = pair_weights(starts, cols, pairs, rows_alone, cols_alone);
  ExactSums found = released([&](Watch& watch) {
    Team team(threads);
    return sum_exactly(weights, most_work, team, watch);
  });
  static Record record("ExactSums");
  return record({{"places", to_numpy(std::move(found.places))},
                 {"probabilities", to_numpy(std::move(found.probabilities))},
                 {"whole", found.whole}});
}

nb::object run_sum_product(const Input<Offset>& starts, const std::optional<Input<Index>>& cols,
                           const Input<double>& pairs, const Input<double>& rows_alone,
                           const Input<double>& cols_alone, double tolerance, Offset max_iterations,
                           int threads, const Filled& beliefs) {
  const PairWeights weights = pair_weights(starts, cols, pairs, rows_alone, cols_alone);
  const SumProductRun done = released([&](Watch& watch) {
    Team team(threads);
    return sum_product(weights, tolerance, max_iterations, beliefs.data(), team, watch);
  });
  static Record record("Run");
  return record({{"iterations", done.iterations}, {"converged", done.converged}});
}

const Submodule sum_product_module("sum_product", [](nb::module_& module) {
  module.attr("least_weight") = simd::kLeastWeight;
  module.def("exactly", run_exact_sums, nb::arg(), nb::arg().none(), nb::arg(), nb::arg(),
             nb::arg(), nb::arg(), nb::arg());
  module.def("run", run_sum_product, nb::arg(), nb::arg().none(), nb::arg(), nb::arg(), nb::arg(),
             nb::arg(), nb::arg(), nb::arg(), nb::arg().noconvert());
});

}  // namespace
}  // namespace bpmatch::bindings
