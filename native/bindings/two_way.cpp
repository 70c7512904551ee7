// The way in for compressed sparse rows, as SciPy holds them.
#include <nanobind/stl/optional.h>
#include <nanobind/stl/pair.h>

#include "exact/two_way.hpp"

#include "bindings/numpy.hpp"

namespace bpmatch::bindings {
namespace {

// A contiguous vector that native code may read as it is.
PyArrayObject* vector_of(nb::handle object) {
  auto* array = reinterpret_cast<PyArrayObject*>(object.ptr());
  const bool plain = PyArray_CheckExact(object.ptr()) && PyArray_NDIM(array) == 1 &&
                     PyArray_IS_C_CONTIGUOUS(array) && dtype_of(array);
  return plain ? array : nullptr;
}

template <class T>
nb::object sparse_answer(const TwoWayAnswer& found, bool maximize, double seconds) {
  constexpr int kType = std::is_integral_v<T> ? NPY_INT64 : NPY_DOUBLE;
  const auto as_given = [&](double x) { return T(maximize ? 0 - x : x); };
  const npy_intp pairs = npy_intp(found.col_of.size()) - std::ranges::count(found.col_of, kNone);
  const std::size_t height = found.row_duals.size(), width = found.col_duals.size();
  const Array rows(pairs, NPY_INT64), cols(pairs, NPY_INT64),
      numbers(height + width + pairs, kType);
  T* next = reinterpret_cast<T*>(numbers.data());
  next = std::ranges::transform(found.row_duals, next, as_given).out;
  next = std::ranges::transform(found.col_duals, next, as_given).out;
  std::int64_t *row_at = rows.data(), *col_at = cols.data();
  Total total;
  for (Index row = 0; row < Index(height); ++row) {
    if (found.col_of[row] == kNone) continue;
    *row_at++ = row;
    *col_at++ = found.col_of[row];
    total.add(double(*next++ = as_given(found.cost_of[row])));
  }
  return nb::make_tuple(rows.object, cols.object, to_python(total, std::is_integral_v<T>),
                        numbers.object, nb::make_tuple(height, width), found.passes, seconds,
                        nb::none());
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
    if (starts.front() == 0 && starts.back() == entries && std::ranges::is_sorted(starts)) {
      found = solve_two_way(view, exit_cost, watch);
    }
  }
  if (found.status == TwoWayAnswer::failed) return nb::none();
  if (found.status == TwoWayAnswer::guessed) {
    for (double& dual : found.col_duals) dual = maximize ? -dual : dual;
    return nb::cast(to_numpy(std::move(found.col_duals)));
  }
  return PyArray_ISINTEGER(costs) ? sparse_answer<std::int64_t>(found, maximize, watch.seconds())
                                  : sparse_answer<double>(found, maximize, watch.seconds());
}

const Submodule two_way("small", [](nb::module_& module) {
  import_numpy();
  module.def("solve_sparse", solve_sparse, nb::arg().none(), nb::arg().none(), nb::arg().none(),
             nb::arg(), nb::arg(), nb::arg().none());
});

}  // namespace
}  // namespace bpmatch::bindings
