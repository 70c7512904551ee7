#include <nanobind/stl/optional.h>

#include "bindings/wide.hpp"
#include "flow/allocate.hpp"
#include "flow/most_pairs.hpp"

namespace bpmatch::bindings {
namespace {

std::span<const Index> span_of(const Input<Index>& values) {
  return {values.data(), values.size()};
}

nb::object most_pairs(const Source<double>& source, const Input<Index>& capacities) {
  flow::MostPairs most =
      released([&](Watch& watch) { return flow::most_pairs(source, span_of(capacities), watch); });
  static Record record("MostPairs");
  return record(
      {{"used", to_numpy(std::move(most.used))}, {"reached", to_numpy(std::move(most.reached))}});
}

// None if the arithmetic was too narrow.
template <class V, class Convert>
nb::object run_flow(Source<V>& source, const flow::Problem<V>& problem, Convert&& convert) {
  flow::Allocation<V> found;
  try {
    found = released([&](Watch& watch) { return flow::allocate(source, problem, watch); });
  } catch (const flow::LostPrecision&) {
    return nb::none();
  }
  static Record record("Allocation");
  return record({{"rows", to_numpy(std::move(found.rows))},
                 {"cols", to_numpy(std::move(found.cols))},
                 {"duals", convert(found.duals)},
                 {"passes", found.passes}});
}

nb::object allocate(Source<double>& source, const Input<Index>& least, const Input<Index>& most,
                    Offset pairs, std::optional<double> threshold, double quantum) {
  return run_flow<double>(source, {span_of(least), span_of(most), threshold, pairs, quantum},
                          [](std::vector<double>& duals) { return to_numpy(std::move(duals)); });
}

nb::object allocate_wide(const WideCosts& costs, const Input<Index>& least,
                         const Input<Index>& most, Offset pairs, const Input<Limb>& threshold,
                         int fraction_bits) {
  return with_wide_type(costs.limbs, [&]<class V>(const V&) {
    const auto source = widened<V>(costs);
    flow::Problem<V> problem{span_of(least), span_of(most), {}, pairs, V::of(1.0, fraction_bits)};
    if (threshold.size()) problem.threshold = V(threshold.data(), costs.limbs);
    return run_flow<V>(*source, problem,
                       [&](const std::vector<V>& duals) { return to_limbs(duals, costs.limbs); });
  });
}

const Submodule flow_module("flow", [](nb::module_& module) {
  module.def("most_pairs", most_pairs);
  module.def("allocate", allocate, nb::arg(), nb::arg(), nb::arg(), nb::arg(), nb::arg().none(),
             nb::arg());
  module.def("allocate_wide", allocate_wide);
});

}  // namespace
}  // namespace bpmatch::bindings
