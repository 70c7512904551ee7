#include <nanobind/stl/optional.h>

#include "bindings/wide.hpp"
#include "exact/cardinality.hpp"
#include "exact/solver.hpp"

namespace bpmatch::bindings {
namespace {

constexpr const char* kStatusNames[] = {"optimal", "stopped", "infeasible", "imprecise"};

template <class V, class Convert>
nb::tuple run(Source<V>& source, Request<V>& request, double gap, double time_limit, int threads,
              Convert&& convert) {
  request.gap = gap;
  request.anytime = gap > 0 || time_limit < kInfinity || request.report;
  Outcome<V> outcome;
  {
    nb::gil_scoped_release unlocked;
    Watch watch = interruptible(time_limit);
    Team team(threads);
    outcome = Solver<V>(source, request, team, watch).solve();
  }
  nb::dict seconds;
  for (std::size_t k = 0; k < kStageNames.size(); ++k) seconds[kStageNames[k]] = outcome.seconds[k];
  return nb::make_tuple(kStatusNames[int(outcome.status)], to_numpy(std::move(outcome.col_of)),
                        convert(outcome.row_duals), convert(outcome.col_duals), outcome.iterations,
                        outcome.passes, seconds);
}

nb::tuple solve(Source<double>& source, std::optional<double> threshold,
                const Input<double>& prices, double quantum, bool wary, int max_iterations,
                double gap, double time_limit, int threads, std::optional<nb::callable> report) {
  Request<double> request;
  request.threshold = threshold;
  request.prices.assign(prices.data(), prices.data() + prices.size());
  request.quantum = quantum;
  request.wary = wary;
  request.max_iterations = max_iterations;
  if (report) {
    request.report = [&](Stage stage, double total, double bound) {
      nb::gil_scoped_acquire gil;
      (*report)(kStageNames[int(stage)], total, bound);
    };
  }
  return run(source, request, gap, time_limit, threads,
             [](std::vector<double>& duals) { return to_numpy(std::move(duals)); });
}

nb::tuple solve_wide(const WideCosts& costs, const Input<Limb>& threshold,
                     const Input<Limb>& prices, double gap, double time_limit, int threads) {
  return with_wide_type(costs.limbs, [&]<class V>(const V&) {
    Widened<V> source(costs);
    Request<V> request;
    if (threshold.size()) request.threshold = V(threshold.data(), costs.limbs);
    request.prices = from_limbs<V>(prices, costs.limbs);
    return run<V>(source, request, gap, time_limit, threads,
                  [&](const std::vector<V>& duals) { return to_limbs(duals, costs.limbs); });
  });
}

nb::tuple complete(const Source<double>& source, const Input<Index>& matching, double ceiling) {
  std::vector<Index> col_of(matching.data(), matching.data() + matching.size());
  Deficiency deficiency;
  {
    nb::gil_scoped_release unlocked;
    Watch watch = interruptible();
    if (ceiling == kInfinity) match_greedily(source, nullptr, col_of, watch);
    deficiency = match_maximum(source, col_of, watch, ceiling);
  }
  return nb::make_tuple(to_numpy(std::move(col_of)), to_numpy(std::move(deficiency.rows)),
                        to_numpy(std::move(deficiency.cols)));
}

const Submodule exact("auto", [](nb::module_& module) {
  module.def("solve", solve, nb::arg(), nb::arg().none(), nb::arg(), nb::arg(), nb::arg(),
             nb::arg(), nb::arg(), nb::arg(), nb::arg(), nb::arg().none());
  module.def("solve_wide", solve_wide);
  module.def("complete", complete, nb::arg(), nb::arg(), nb::arg("ceiling") = kInfinity);
});

}  // namespace
}  // namespace bpmatch::bindings
