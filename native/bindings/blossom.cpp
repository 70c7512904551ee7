// Pairs within one pool.
#include <nanobind/stl/optional.h>

#include "bindings/wide.hpp"
#include "blossom/greedy.hpp"
#include "blossom/solve.hpp"

namespace bpmatch::bindings {
namespace {

using PoolPoints = nb::ndarray<const double, nb::ndim<2>, nb::c_contig, nb::device::cpu>;

blossom::Pool* listed_pool(const Source<double>& source) {
  return released([&](Watch& watch) { return new blossom::Pool(source, watch); });
}

blossom::Pool* scanned_pool(Source<double>& source, const Input<double>& path,
                            std::optional<double> threshold, int threads,
                            const std::optional<PoolPoints>& points, simd::Norm norm,
                            double scale) {
  if (source.rows != source.cols || Index(path.size()) != source.rows - 1) {
    throw std::invalid_argument("the path does not fit the source");
  }
  return released([&](Watch& watch) {
    std::optional<blossom::PointTree> tree;
    if (points) {
      const Cloud cloud{points->data(), Index(points->shape(0)), Index(points->shape(1))};
      tree.emplace(cloud, simd::Metric{norm, scale, cloud.dims}, watch);
    }
    return new blossom::Pool(source, {path.data(), path.size()}, std::move(tree), threshold,
                             threads, watch);
  });
}

// None if the arithmetic was too narrow.
nb::object solve_pool(blossom::Pool& pool, const WideCosts& costs, const Input<Limb>& threshold,
                      double ceiling, bool partial, bool strict, int threads, nb::handle report) {
  const auto solve_in = [&]<class V>(const V&) -> nb::object {
    blossom::Task<V> task{costs, {}, ceiling, partial, strict, threads, {}};
    if (threshold.size()) task.threshold = V(threshold.data(), costs.limbs);
    if (!report.is_none()) task.report = [&] { Unlocked::with_gil([&] { report(); }); };
    std::optional<blossom::Answer<V>> found;
    try {
      found = released([&](Watch& watch) { return blossom::solve(pool, task, watch); });
    } catch (const blossom::Unpriceable&) {
      throw std::overflow_error("the duals are too large to price in doubles");
    }
    if (!found) return nb::none();
    static Record record("Pairing");
    return record({{"mates", to_numpy(std::move(found->solution.mates))},
                   {"duals", to_limbs(found->solution.duals, costs.limbs)},
                   {"parents", to_numpy(std::move(found->solution.parents))},
                   {"blossom_duals", to_limbs(found->solution.blossom_duals, costs.limbs)},
                   {"tutte_set", to_numpy(std::move(found->tutte_set))},
                   {"stranded", to_numpy(std::move(found->stranded))},
                   {"rounds", found->rounds}});
  };
  return costs.limbs == 1 ? solve_in(blossom::Int64{}) : with_wide_type(costs.limbs, solve_in);
}

Output<Index> pair_greedily(const Source<double>& source, const Input<Index>& given,
                            const Input<double>& prices, double gate) {
  if (Index(given.size()) != source.rows || Index(prices.size()) != source.cols) {
    throw std::invalid_argument("the mates or prices do not fit the source");
  }
  std::vector<Index> mates = to_vector(given);
  released(
      [&](Watch& watch) { blossom::pair_greedily(source, prices.data(), gate, mates, watch); });
  return to_numpy(std::move(mates));
}

const Submodule blossom_module("blossom", [](nb::module_& module) {
  nb::class_<blossom::Pool>(module, "Pool")
      .def("best", [](const blossom::Pool& pool) { return to_numpy(pool.best()); })
      .def_prop_ro("passes", &blossom::Pool::passes);
  module.def(
      "off_diagonal",
      [](const Source<double>& source) { return blossom::off_diagonal(source).release(); },
      nb::keep_alive<0, 1>());
  module.def("pair_greedily", pair_greedily);
  module.def("listed", listed_pool, nb::keep_alive<0, 1>());
  module.def("scanned", scanned_pool, nb::arg(), nb::arg(), nb::arg().none(), nb::arg(),
             nb::arg().noconvert().none(), nb::arg(), nb::arg(), nb::keep_alive<0, 1>(),
             nb::keep_alive<0, 5>());
  module.def("solve", solve_pool, nb::arg(), nb::arg(), nb::arg(), nb::arg(), nb::arg(), nb::arg(),
             nb::arg(), nb::arg().none());
});

}  // namespace
}  // namespace bpmatch::bindings
