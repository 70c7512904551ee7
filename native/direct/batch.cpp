#include "direct/batch.hpp"

namespace bpmatch::direct {
namespace {

// The first problem of each task, and last their number.
std::vector<Offset> tasks_of(Views views) {
  constexpr Offset kEntriesPerTask = 20'000;  // about 50 µs
  std::vector<Offset> tasks{0};
  for (Offset k = 0, entries = 0; k < Offset(views.size()); ++k) {
    if (views[k]) entries += Offset(views[k]->rows) * views[k]->cols;
    if (entries < kEntriesPerTask && k + 1 < Offset(views.size())) continue;
    tasks.push_back(k + 1);
    entries = 0;
  }
  return tasks;
}

}  // namespace

std::vector<Offset> lay_out(Views views) {
  std::vector<Offset> starts{0};
  for (const auto& view : views) {
    const Offset rows = view ? view->rows : 0, cols = view ? view->cols : 0;
    starts.push_back(starts.back() + 3 * std::min(rows, cols) + rows + cols);
  }
  return starts;
}

BatchWork solve_batch(Views views, double threshold, const Offset* starts, std::int64_t* words,
                      Team& team, Watch& watch) {
  const std::vector<Offset> tasks = tasks_of(views);
  const std::vector<double> zeros(views.size());
  BatchWork work{std::vector<Index>(views.size(), kNone), zeros, zeros, zeros, zeros};
  std::vector<DenseSolver> solvers(team.size());
  team.run(Index(tasks.size() - 1), [&](Index task, int worker) {
    const Offset first = tasks[task], last = tasks[task + 1];
    const double started = watch.seconds();
    DenseSolver solver = std::move(solvers[worker]);  // off the cache lines that workers share
    for (Offset k = first; k < last; ++k) {
      if (!views[k]) continue;
      if (!solver.solve(*views[k], threshold)) {
        if (solver.lacks_precision()) work.pairs[k] = kNeedsExactFinish;
        continue;
      }
      std::int64_t* at = words + starts[k];
      const Index room = std::min(views[k]->rows, views[k]->cols);
      std::int64_t *row_duals = at + 2 * room, *col_duals = row_duals + views[k]->rows;
      solver.write({at, at + room, row_duals, col_duals, col_duals + views[k]->cols});
      work.pairs[k] = solver.pairs();
      work.passes[k] = solver.passes();
      work.levels[k] = solver.level();
      work.stand_ins[k] = solver.stand_in();
    }
    solvers[worker] = std::move(solver);
    std::fill_n(&work.seconds[first], last - first, (watch.seconds() - started) / (last - first));
    if (worker == 0) watch.look();
  });
  return work;
}

}  // namespace bpmatch::direct
