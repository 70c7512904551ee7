// The body of allocate(), for the files that instantiate it.
#pragma once

#include "flow/schedule.hpp"

namespace bpmatch::flow {

// A price this far above the rows' best costs is hopeless, and the sooner that is seen the better.
inline double hopeless_price(std::vector<double> best_costs) {
  std::erase(best_costs, 0.0);
  if (best_costs.empty()) return kLargestValue;
  const auto middle = best_costs.begin() + best_costs.size() / 2;
  std::ranges::nth_element(best_costs, middle, {}, [](double cost) { return std::abs(cost); });
  return std::min(kLargestValue, std::ldexp(std::abs(*middle), 36));
}

// Whether rounding at the size of the prices on the way stayed within docs/guarantees.md.
inline bool within_guarantee(const Network<double>& net, const Problem<double>& problem,
                             const std::vector<double>& duals, double epsilon) {
  std::vector<double> sample;
  for (Index i = 0; i < net.rows; ++i) {
    for (const auto& link : net.pairs.of(i)) sample.push_back(link.cost);
  }
  double last = 0;
  for (const double cost : sample) last = std::max(last, std::abs(cost));
  for (const double dual : duals) last = std::max(last, std::abs(dual));
  const double error = epsilon + 0x1p-49 * net.peak;  // allows 16 roundings
  if (problem.quantum == 0 && error > 0x1p-40 * last) return false;
  sample.insert(sample.end(), net.best_costs.begin(), net.best_costs.end());
  return precise_enough(std::max(net.peak, last), problem.quantum, sample);
}

template <class V>
Allocation<V> allocate(Source<V>& source, const Problem<V>& problem, Watch& watch) {
  constexpr bool kRounds = std::is_same_v<V, double>;
  Network<V> net(source, problem, watch);
  if constexpr (kRounds) {
    net.ceiling = problem.quantum > 0 ? 0x1p50 * problem.quantum : hopeless_price(net.best_costs);
  }
  [[maybe_unused]] const V epsilon = Schedule<V>(net, problem).run();
  Allocation<V> found{{}, {}, net.duals(), double(net.scans) / net.rows};
  if constexpr (kRounds) {
    if (!within_guarantee(net, problem, found.duals, epsilon)) throw LostPrecision{};
  }
  for (Index i = 0; i < net.rows; ++i) {
    for (const auto& link : net.pairs.of(i)) {
      found.rows.push_back(i);
      found.cols.push_back(link.partner - net.rows);
    }
  }
  return found;
}

}  // namespace bpmatch::flow
