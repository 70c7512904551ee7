// The way in for batches of small matrices.
#include <nanobind/stl/optional.h>

#include <cmath>

#include "bindings/numpy.hpp"
#include "runtime/team.hpp"

namespace bpmatch::bindings {
namespace {

std::vector<std::optional<DenseView>> views_of(nb::handle batch, bool maximize) {
  std::vector<std::optional<DenseView>> views(nb::len(batch));
  if (nb::isinstance<nb::tuple>(batch)) {
    for (std::size_t k = 0; k < views.size(); ++k) views[k] = view_of(batch[k], 2, maximize);
  } else if (auto view = view_of(batch, 3, maximize)) {
    const auto* first = static_cast<const char*>(view->data);
    const npy_intp step = PyArray_STRIDE(reinterpret_cast<PyArrayObject*>(batch.ptr()), 0);
    for (std::size_t k = 0; k < views.size(); ++k) {
      view->data = first + npy_intp(k) * step;
      views[k] = view;
    }
  }
  return views;
}

// Problem k's answer lies in `words` from starts[k]: the rows and the columns of the pairs, the row
// and the column duals, and the pairs' costs, with room for as many pairs as the smaller side has
// nodes. pairs[k] is -1 if unsolved.
nb::tuple solve_batch(nb::handle batch, bool maximize, std::optional<double> threshold,
                      int threads) {
  constexpr Offset kEntriesPerTask = 20'000;  // about 50 µs
  const auto views = views_of(batch, maximize);
  const Offset count = Offset(views.size());
  std::vector<Offset> starts(count + 1), tasks{0};
  for (Offset k = 0, entries = 0; k < count; ++k) {
    const Offset rows = views[k] ? views[k]->rows : 0, cols = views[k] ? views[k]->cols : 0;
    starts[k + 1] = starts[k] + 3 * std::min(rows, cols) + rows + cols;
    if ((entries += rows * cols) >= kEntriesPerTask || k + 1 == count) {
      tasks.push_back(k + 1);
      entries = 0;
    }
  }
  const Array words(starts.back(), NPY_INT64);
  std::vector<Index> sizes(count, kNone);
  std::vector<double> passes(count), seconds(count);
  {
    std::int64_t* const out = words.data();
    nb::gil_scoped_release unlocked;
    Watch watch = interruptible();
    Team team(threads);
    std::vector<SmallSolver> solvers(team.size());
    team.run(Index(tasks.size() - 1), [&](Index task, int worker) {
      const Offset first = tasks[task], last = tasks[task + 1];
      const double started = watch.seconds();
      SmallSolver solver = std::move(solvers[worker]);  // off the cache lines that workers share
      for (Offset k = first; k < last; ++k) {
        if (!views[k] || !solver.solve(*views[k], threshold.value_or(NAN))) continue;
        std::int64_t* at = out + starts[k];
        const Index room = std::min(views[k]->rows, views[k]->cols);
        std::int64_t *row_duals = at + 2 * room, *col_duals = row_duals + views[k]->rows;
        solver.write({at, at + room, row_duals, col_duals, col_duals + views[k]->cols});
        sizes[k] = solver.pairs();
        passes[k] = solver.passes();
      }
      solvers[worker] = std::move(solver);
      std::fill_n(&seconds[first], last - first, (watch.seconds() - started) / (last - first));
      if (worker == 0) watch.look();
    });
  }
  return nb::make_tuple(words.object, to_numpy(std::move(starts)), to_numpy(std::move(sizes)),
                        to_numpy(std::move(passes)), to_numpy(std::move(seconds)));
}

const Submodule batch("small", [](nb::module_& module) {
  import_numpy();
  module.def("solve_batch", solve_batch, nb::arg(), nb::arg(), nb::arg().none(), nb::arg());
});

}  // namespace
}  // namespace bpmatch::bindings
