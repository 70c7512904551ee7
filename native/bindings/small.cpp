// The way in for small matrices and batches of them. It uses NumPy's own interface, since a
// general conversion of the arguments would take longer than a 10×10 problem does.
#include <nanobind/stl/optional.h>

#include <cmath>

#include "bindings/common.hpp"
#include "exact/small.hpp"
#include "runtime/team.hpp"

#define NPY_NO_DEPRECATED_API NPY_2_0_API_VERSION
#include <numpy/arrayobject.h>

namespace bpmatch::bindings {
namespace {

// Below this, a solve takes about as long as winning the GIL back from another thread.
constexpr Offset kEntriesWorthUnlocking = 1000;

std::optional<Dtype> dtype_of(PyArrayObject* array) {
  const npy_intp size = PyArray_ITEMSIZE(array);
  if (!PyArray_ISALIGNED(array) || !PyArray_ISNOTSWAPPED(array)) return {};
  if (PyArray_TYPE(array) == NPY_DOUBLE) return Dtype::f64;
  if (PyArray_TYPE(array) == NPY_FLOAT) return Dtype::f32;
  if (!PyArray_ISINTEGER(array)) return {};
  if (PyArray_ISSIGNED(array)) {
    return size == 8 ? Dtype::i64 : size == 4 ? Dtype::i32 : size == 2 ? Dtype::i16 : Dtype::i8;
  }
  return size == 8 ? Dtype::u64 : size == 4 ? Dtype::u32 : size == 2 ? Dtype::u16 : Dtype::u8;
}

// The last two axes of a plain array, if they make a small problem.
std::optional<DenseView> view_of(nb::handle costs, int dimensions, bool maximize) {
  if (!PyArray_CheckExact(costs.ptr())) return {};
  auto* array = reinterpret_cast<PyArrayObject*>(costs.ptr());
  const auto dtype = dtype_of(array);
  if (!dtype || PyArray_NDIM(array) != dimensions) return {};
  const npy_intp* shape = PyArray_DIMS(array) + dimensions - 2;
  const npy_intp* steps = PyArray_STRIDES(array) + dimensions - 2;
  if (!SmallSolver::suits(shape[0], shape[1])) return {};
  const int shift = __builtin_ctzl(PyArray_ITEMSIZE(array));
  return DenseView{PyArray_DATA(array), *dtype,  Index(shape[0]), Index(shape[1]),
                   steps[0] >> shift,   steps[1] >> shift, maximize};
}

struct Array {
  Array(npy_intp size, int type) : object(nb::steal(PyArray_SimpleNew(1, &size, type))) {
    if (!object) throw nb::python_error();
  }

  // Every array here has elements of eight bytes.
  std::int64_t* data() const {
    return static_cast<std::int64_t*>(PyArray_DATA(reinterpret_cast<PyArrayObject*>(object.ptr())));
  }

  nb::object object;
};

// The solver that holds the answer, or null.
const SmallSolver* solved(const std::optional<DenseView>& view, double threshold) {
  thread_local SmallSolver solver;
  if (!view) return nullptr;
  std::optional<nb::gil_scoped_release> unlocked;
  if (Offset(view->rows) * view->cols > kEntriesWorthUnlocking) unlocked.emplace();
  return solver.solve(*view, threshold) || solver.solve_with_stand_in() ? &solver : nullptr;
}

nb::object pairs(nb::handle costs, nb::handle maximize) {
  if (!PyBool_Check(maximize.ptr())) return nb::none();
  const SmallSolver* solver = solved(view_of(costs, 2, maximize.is(Py_True)), NAN);
  if (!solver) return nb::none();
  const Array rows(solver->pairs(), NPY_INT64), cols(solver->pairs(), NPY_INT64);
  solver->write({rows.data(), cols.data(), nullptr, nullptr, nullptr});
  return nb::make_tuple(rows.object, cols.object);
}

nb::object solve(nb::handle costs, bool maximize, std::optional<double> threshold) {
  const Watch watch;
  const auto view = view_of(costs, 2, maximize);
  const SmallSolver* solver = solved(view, threshold.value_or(NAN));
  if (!solver) return nb::none();
  const bool integral = is_integer(view->dtype);
  const int type = integral ? NPY_INT64 : NPY_DOUBLE;
  const Array rows(solver->pairs(), NPY_INT64), cols(solver->pairs(), NPY_INT64);
  const Array row_duals(view->rows, type), col_duals(view->cols, type);
  const Array chosen(solver->pairs(), type);
  solver->write({rows.data(), cols.data(), row_duals.data(), col_duals.data(), chosen.data()});
  const nb::object total = integral ? nb::cast(solver->integer_total()) : nb::cast(solver->total());
  nb::object levels = nb::none();
  if (solver->level() > 0) levels = nb::make_tuple(solver->level(), solver->stand_in());
  return nb::make_tuple(rows.object, cols.object, row_duals.object, col_duals.object, chosen.object,
                        total, solver->passes(), watch.seconds(), levels);
}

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

// Problem k's answer lies in `words` from starts[k]: rows, columns and costs of the pairs, with
// room for the smaller side each, then the row and the column duals. pairs[k] is -1 if unsolved.
nb::tuple solve_batch(nb::handle batch, bool maximize, std::optional<double> threshold, int threads) {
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
        solver.write({at, at + room, at + 3 * room, at + 3 * room + views[k]->rows, at + 2 * room});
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

const Submodule small("small", [](nb::module_& module) {
  if (PyArray_ImportNumPyAPI() < 0) throw nb::python_error();
  module.def("pairs", pairs, nb::arg().none(), nb::arg().none());
  module.def("solve", solve, nb::arg().none(), nb::arg(), nb::arg().none());
  module.def("solve_batch", solve_batch, nb::arg(), nb::arg(), nb::arg().none(), nb::arg());
});

}  // namespace
}  // namespace bpmatch::bindings
