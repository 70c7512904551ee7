#include "points/together.hpp"

#include <algorithm>

#include "runtime/team.hpp"

namespace bpmatch {

void scan_together(const Source<double>& costs, std::span<const Index> which, const double* prices,
                   Shortlist<double>* lists, int threads, Watch& watch) {
  constexpr std::size_t kTaskRows = 16;
  Team team(threads);
  std::vector<Scratch<double>> scratch(team.size());
  team.run(Index((which.size() + kTaskRows - 1) / kTaskRows), [&](Index task, int worker) {
    const std::size_t first = task * kTaskRows, count = std::min(kTaskRows, which.size() - first);
    costs.scan(which.subspan(first, count), prices, scratch[worker], lists + first);
    if (worker == 0) watch.tick(costs.scan_work() * Offset(count));
  });
}

}  // namespace bpmatch
