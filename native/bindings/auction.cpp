// Python bindings of the auction solver. _native/auction.pyi documents the arguments.
#include <nanobind/stl/optional.h>

#include "assignment/auction/solve.hpp"
#include "bindings/wide.hpp"
#include "bottleneck/threshold_search.hpp"
#include "graph/cardinality.hpp"

namespace bpmatch::bindings {
namespace {

// In the order of Status.
constexpr const char* kStatusNames[] = {"optimal", "stopped", "infeasible", "imprecise", "hard"};

template <class V, class Convert>
nb::object run_auction(Source<V>& source, Request<V>& request, double gap, double time_limit,
                       int threads, Convert&& convert) {
  request.gap = gap;
  request.anytime = gap > 0 || time_limit < kInfinity || request.report;
  Outcome<V> outcome = released(
      [&](Monitor& monitor) {
        ThreadTeam team(threads);
        return solve_by_auction(source, request, team, monitor);
      },
      time_limit);
  nb::dict seconds;
  for (std::size_t k = 0; k < kStageNames.size(); ++k) {
    if (Stage(k) != Stage::wide || outcome.exact_duals)
      seconds[kStageNames[k]] = outcome.seconds[k];
  }
  static Record record("Outcome");
  return record({{"status", kStatusNames[int(outcome.status)]},
                 {"col_of", to_numpy(std::move(outcome.col_of))},
                 {"row_duals", convert(outcome.row_duals)},
                 {"col_duals", convert(outcome.col_duals)},
                 {"exact_duals", to_python(std::move(outcome.exact_duals))},
                 {"iterations", outcome.iterations},
                 {"passes", outcome.passes},
                 {"seconds", seconds}});
}

nb::object solve_in_doubles(Source<double>& source, std::optional<double> threshold,
                            const Input<double>& prices, double quantum, bool stop_if_imprecise,
                            bool exact, bool prices_may_be_stale, int max_iterations, double gap,
                            double time_limit, int threads, std::optional<nb::callable> report,
                            bool short_paths_only) {
  Request<double> request;
  request.threshold = threshold;
  request.prices = to_vector(prices);
  request.quantum = quantum;
  request.stop_if_imprecise = stop_if_imprecise;
  request.exact = exact;
  request.prices_may_be_stale = prices_may_be_stale;
  request.short_paths_only = short_paths_only;
  request.max_iterations = max_iterations;
  if (report) {
    request.report = [&](Stage stage, double total, double bound) {
      Unlocked::with_gil([&] { (*report)(kStageNames[int(stage)], total, bound); });
    };
  }
  return run_auction(source, request, gap, time_limit, threads,
                     [](std::vector<double>& duals) { return to_numpy(std::move(duals)); });
}

nb::object solve_wide(const WideCosts& costs, const Input<Limb>& threshold,
                      const Input<Limb>& prices, double gap, double time_limit, int threads) {
  return with_wide_type(costs.limbs, [&]<class V>(const V&) {
    const auto source = widened<V>(costs);
    Request<V> request;
    if (threshold.size()) request.threshold = V(threshold.data(), costs.limbs);
    request.prices = from_limbs<V>(prices, costs.limbs);
    return run_auction<V>(
        *source, request, gap, time_limit, threads,
        [&](const std::vector<V>& duals) { return to_limbs(duals, costs.limbs); });
  });
}

nb::object complete(Source<double>& source, const Input<Index>& matching, double ceiling) {
  std::vector<Index> col_of = to_vector(matching);
  Deficiency violator = released([&](Monitor& monitor) {
    if (ceiling == kInfinity) {
      match_greedily(source, nullptr, col_of, monitor);
      if (source.indexed() && std::ranges::count(col_of, kNone)) {
        bottleneck::extend_by_range_queries(source, col_of, monitor);
      }
    }
    return match_maximum(source, col_of, monitor, ceiling);
  });
  return completion(std::move(col_of), std::move(violator));
}

const Submodule auction_module("auction", [](nb::module_& module) {
  module.def("solve", solve_in_doubles, nb::arg(), nb::arg().none(), nb::arg(), nb::arg(),
             nb::arg(), nb::arg(), nb::arg(), nb::arg(), nb::arg(), nb::arg(), nb::arg(),
             nb::arg().none(), nb::arg("short_paths_only") = false);
  module.def("solve_wide", solve_wide);
  module.def("complete", complete, nb::arg(), nb::arg(), nb::arg("ceiling") = kInfinity);
});

}  // namespace
}  // namespace bpmatch::bindings
