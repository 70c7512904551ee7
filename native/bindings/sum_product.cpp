// Sum-product belief propagation, on arrays that Python has laid out.
#include "bp/sum_product.hpp"

#include <nanobind/stl/optional.h>

#include "bindings/common.hpp"
#include "simd/sum_product.hpp"

namespace bpmatch::bindings {
namespace {

using Filled = nb::ndarray<double, nb::ndim<1>, nb::c_contig, nb::device::cpu>;

nb::tuple run(const Input<Offset>& starts, const std::optional<Input<Index>>& cols,
              const Input<double>& pairs, const Input<double>& rows_alone,
              const Input<double>& cols_alone, double tolerance, Offset max_iterations, int threads,
              const Filled& beliefs) {
  const PairWeights weights{starts.data(),
                            cols ? cols->data() : nullptr,
                            pairs.data(),
                            {rows_alone.data(), rows_alone.size()},
                            {cols_alone.data(), cols_alone.size()}};
  SumProductRun done;
  {
    nb::gil_scoped_release no_gil;
    Watch watch = interruptible();
    Team team(threads);
    done = sum_product(weights, tolerance, max_iterations, beliefs.data(), team, watch);
  }
  return nb::make_tuple(done.iterations, done.converged);
}

const Submodule submodule("sum_product", [](nb::module_& module) {
  module.attr("least_weight") = simd::kLeastWeight;
  module.def("run", run, nb::arg(), nb::arg().none(), nb::arg(), nb::arg(), nb::arg(), nb::arg(),
             nb::arg(), nb::arg(), nb::arg().noconvert());
});

}  // namespace
}  // namespace bpmatch::bindings
