#include "bindings/common.hpp"
#include "bottleneck/columns.hpp"
#include "bottleneck/prices.hpp"
#include "bottleneck/search.hpp"
#include "costs/capped.hpp"
#include "points/indexed.hpp"

namespace bpmatch::bindings {
namespace {

using Bounds = nb::ndarray<const Index, nb::ndim<2>, nb::c_contig, nb::device::cpu>;

Source<double>* capped(const Source<double>& source, double ceiling) {
  if (auto* points = dynamic_cast<const IndexedSource*>(&source)) return points->capped(ceiling);
  return new CappedSource(source, ceiling);
}

nb::object pairs_within(Source<double>& source, double ceiling, Offset most) {
  bottleneck::Pattern pairs = released(
      [&](Watch& watch) { return bottleneck::pairs_within(source, ceiling, most, watch); });
  if (pairs.starts.empty()) return nb::none();
  static Record record("Pattern");
  return record(
      {{"starts", to_numpy(std::move(pairs.starts))}, {"cols", to_numpy(std::move(pairs.cols))}});
}

nb::object proof_record(bottleneck::Proof proof) {
  static Record record("Proof");
  return record({{"worst", proof.worst},
                 {"rows", to_numpy(std::move(proof.rows))},
                 {"cols", to_numpy(std::move(proof.cols))},
                 {"probes", proof.probes}});
}

nb::object of_matching(Source<double>& source, const Input<Index>& col_of,
                       const Input<double>& costs, double likely_least) {
  return proof_record(released([&](Watch& watch) {
    return bottleneck::of_matching(source, to_vector(col_of), to_vector(costs), likely_least,
                                   watch);
  }));
}

nb::object of_flows(const Source<double>& source, const Bounds& capacities,
                    const Input<Offset>& pairs, double worst, double likely_least) {
  std::vector<bottleneck::Demand> demands;
  for (std::size_t k = 0; k < pairs.size(); ++k) {
    demands.push_back({{&capacities(k, 0), capacities.shape(1)}, pairs(k)});
  }
  return proof_record(released([&](Watch& watch) {
    return bottleneck::of_flows(source, demands, worst, likely_least, watch);
  }));
}

Output<double> mended_prices(const Source<double>& source, const Input<Index>& col_of,
                             const Input<double>& prices) {
  const auto& sparse = dynamic_cast<const SparseSource&>(source);
  return to_numpy(released([&](Watch& watch) {
    return bottleneck::mended_prices(sparse, to_vector(col_of), to_vector(prices), watch);
  }));
}

const Submodule bottleneck_module("bottleneck", [](nb::module_& module) {
  module.def("capped", capped, nb::keep_alive<0, 1>());
  module.def("pairs_within", pairs_within);
  module.def("of_matching", of_matching);
  module.def("of_flows", of_flows);
  module.def("mended_prices", mended_prices);
});

}  // namespace
}  // namespace bpmatch::bindings
