// Sum-product belief propagation, on arrays that Python has laid out.
#include "bp/sum_product.hpp"

#include <nanobind/stl/optional.h>

#include "bindings/common.hpp"
#include "simd/sum_product.hpp"

namespace bpmatch::bindings {
namespace {

using Filled = nb::ndarray<double, nb::ndim<1>, nb::c_contig, nb::device::cpu>;

nb::object run_sum_product(const Input<Offset>& starts, const std::optional<Input<Index>>& cols,
                           const Input<double>& pairs, const Input<double>& rows_alone,
                           const Input<double>& cols_alone, double tolerance, Offset max_iterations,
                           int threads, const Filled& beliefs) {
  const PairWeights weights{starts.data(),
                            cols ? cols->data() : nullptr,
                            pairs.data(),
                            {rows_alone.data(), rows_alone.size()},
                            {cols_alone.data(), cols_alone.size()}};
  const SumProductRun done = released([&](Watch& watch) {
    Team team(threads);
    return sum_product(weights, tolerance, max_iterations, beliefs.data(), team, watch);
  });
  static Record record("Run");
  return record({{"iterations", done.iterations}, {"converged", done.converged}});
}

const Submodule sum_product_module("sum_product", [](nb::module_& module) {
  module.attr("least_weight") = simd::kLeastWeight;
  module.def("run", run_sum_product, nb::arg(), nb::arg().none(), nb::arg(), nb::arg(), nb::arg(),
             nb::arg(), nb::arg(), nb::arg(), nb::arg().noconvert());
});

}  // namespace
}  // namespace bpmatch::bindings
