// The way in for small matrices and batches of them. It uses NumPy's own interface, since a
// general conversion of the arguments would take longer than a 10×10 problem does.
#include <nanobind/stl/optional.h>
#include <nanobind/stl/pair.h>

#include <cmath>

#include "bindings/common.hpp"
#include "exact/small.hpp"
#include "exact/two_way.hpp"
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
  return DenseView{
      PyArray_DATA(array), *dtype,  Index(shape[0]), Index(shape[1]), steps[0] >> shift,
      steps[1] >> shift,   maximize};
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

nb::object to_python(const Total& total, bool integral) {
  if (!integral) return nb::float_(total.sum + total.lost);
  return nb::steal(PyLong_FromDouble(total.sum)) + nb::steal(PyLong_FromDouble(total.lost));
}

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
  const nb::object total = to_python(solver->total(), integral);
  nb::object levels = nb::none();
  if (solver->level() > 0) levels = nb::make_tuple(solver->level(), solver->stand_in());
  return nb::make_tuple(rows.object, cols.object, row_duals.object, col_duals.object, chosen.object,
                        total, solver->passes(), watch.seconds(), levels);
}

// A contiguous vector that native code may read as it is.
PyArrayObject* vector_of(nb::handle object) {
  auto* array = reinterpret_cast<PyArrayObject*>(object.ptr());
  const bool plain = PyArray_CheckExact(object.ptr()) && PyArray_NDIM(array) == 1 &&
                     PyArray_IS_C_CONTIGUOUS(array) && dtype_of(array);
  return plain ? array : nullptr;
}

// Whether these are compressed rows with sorted, distinct columns in range.
bool well_formed(const std::vector<Offset>& starts, const Index* indices, Offset entries,
                 Index cols) {
  if (starts.front() != 0 || starts.back() != entries || !std::ranges::is_sorted(starts))
    return false;
  Index falls = 0, outside = std::uint32_t(indices[0]) >= std::uint32_t(cols);
  for (Offset e = 1; e < entries; ++e) {
    falls += indices[e] <= indices[e - 1];
    outside |= std::uint32_t(indices[e]) >= std::uint32_t(cols);
  }
  for (std::size_t i = 1; i + 1 < starts.size(); ++i) {
    const Offset e = starts[i];
    if (e > starts[i - 1] && e < entries) falls -= indices[e] <= indices[e - 1];
  }
  return falls == 0 && !outside;
}

template <class T>
nb::object sparse_answer(const TwoWayAnswer& found, bool maximize, double seconds) {
  constexpr int kType = std::is_integral_v<T> ? NPY_INT64 : NPY_DOUBLE;
  const auto as_given = [&](double x) { return T(maximize ? 0 - x : x); };
  const auto array_of = [&](const std::vector<double>& values) {
    const Array array(npy_intp(values.size()), kType);
    std::ranges::transform(values, reinterpret_cast<T*>(array.data()), as_given);
    return array.object;
  };
  const npy_intp pairs = npy_intp(found.col_of.size()) - std::ranges::count(found.col_of, kNone);
  const Array rows(pairs, NPY_INT64), cols(pairs, NPY_INT64), chosen(pairs, kType);
  Total total;
  for (Index row = 0, k = 0; k < pairs; ++row) {
    if (found.col_of[row] == kNone) continue;
    rows.data()[k] = row;
    cols.data()[k] = found.col_of[row];
    total.add(double(reinterpret_cast<T*>(chosen.data())[k++] = as_given(found.cost_of[row])));
  }
  return nb::make_tuple(rows.object, cols.object, array_of(found.row_duals),
                        array_of(found.col_duals), chosen.object,
                        to_python(total, std::is_integral_v<T>), found.passes, seconds, nb::none());
}

// An answer, or else guessed column duals, or else None. The arrays need not have been checked.
nb::object solve_sparse(nb::handle indptr, nb::handle indices, nb::handle data,
                        std::pair<Offset, Offset> shape, bool maximize,
                        std::optional<double> threshold) {
  constexpr Offset kMost = 1 << 30;
  PyArrayObject *pointers = vector_of(indptr), *columns = vector_of(indices),
                *costs = vector_of(data);
  const auto [rows, cols] = shape;
  if (!pointers || !columns || !costs || dtype_of(columns) != Dtype::i32) return nb::none();
  const Offset entries = PyArray_DIM(costs, 0);
  if (rows < 1 || rows > cols || cols > kMost || entries < 1 || entries > kMost ||
      PyArray_DIM(pointers, 0) != rows + 1 || PyArray_DIM(columns, 0) != entries ||
      !PyArray_ISINTEGER(pointers)) {
    return nb::none();
  }
  Watch watch = interruptible();
  TwoWayAnswer found;
  {
    nb::gil_scoped_release unlocked;
    std::vector<Offset> starts(rows + 1);
    visit(*dtype_of(pointers), PyArray_DATA(pointers),
          [&](const auto* from) { std::copy_n(from, rows + 1, starts.begin()); });
    const SparseView view{starts.data(),
                          static_cast<const Index*>(PyArray_DATA(columns)),
                          PyArray_DATA(costs),
                          *dtype_of(costs),
                          Index(rows),
                          Index(cols),
                          maximize};
    const double exit_cost = !threshold ? kInfinity : maximize ? -*threshold : *threshold;
    if (well_formed(starts, view.indices, entries, view.cols))
      found = solve_two_way(view, exit_cost, watch);
  }
  if (found.status == TwoWayAnswer::failed) return nb::none();
  if (found.status == TwoWayAnswer::guessed) {
    for (double& dual : found.col_duals) dual = maximize ? -dual : dual;
    return nb::cast(to_numpy(std::move(found.col_duals)));
  }
  return PyArray_ISINTEGER(costs) ? sparse_answer<std::int64_t>(found, maximize, watch.seconds())
                                  : sparse_answer<double>(found, maximize, watch.seconds());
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
  module.def("solve_sparse", solve_sparse, nb::arg().none(), nb::arg().none(), nb::arg().none(),
             nb::arg(), nb::arg(), nb::arg().none());
  module.def("solve_batch", solve_batch, nb::arg(), nb::arg(), nb::arg().none(), nb::arg());
});

}  // namespace
}  // namespace bpmatch::bindings
