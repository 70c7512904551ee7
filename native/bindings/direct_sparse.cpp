// The way in for compressed sparse rows, as SciPy holds them.
#include <nanobind/stl/optional.h>
#include <nanobind/stl/pair.h>

#include <memory>
#include <numeric>

#include "direct/sparse.hpp"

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

// Drops the free rows from `cols` and `costs`, and returns the others.
Array matched_rows(Index height, Index pairs, std::int64_t* cols, double* costs) {
  const Array rows(pairs, NPY_INT64);
  std::int64_t* const out = rows.data();
  if (pairs == height) {
    std::iota(out, out + pairs, std::int64_t{0});
    return rows;
  }
  for (Index row = 0, k = 0; k < pairs; ++row) {
    if (cols[row] == kNone) continue;
    out[k] = row;
    cols[k] = cols[row];
    costs[k++] = costs[row];
  }
  return rows;
}

Array as_integers(const double* values, Offset count) {
  const Array whole(count, NPY_INT64);
  std::copy_n(values, count, whole.data());
  return whole;
}

nb::object part(const Array& array, Offset first, Offset count) {
  return array.object[nb::slice(first, first + count)];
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
  const Array col_of(rows, NPY_INT64), numbers(2 * rows + cols, NPY_DOUBLE);
  auto* const duals = reinterpret_cast<double*>(numbers.data());
  const direct::SparseArrays out{col_of.data(), duals + rows + cols, duals, duals + rows};
  Watch watch = interruptible();
  direct::SparseAnswer found;
  {
    const Unlocked unlocked;
    const auto starts = std::make_unique_for_overwrite<Offset[]>(rows + 1);
    const bool rise = visit(*dtype_of(pointers), PyArray_DATA(pointers), [&](const auto* from) {
      int falls = 0;
      for (Offset row = 0; row < shape.first; ++row) falls |= from[row] > from[row + 1];
      std::copy_n(from, shape.first + 1, starts.get());
      return !falls;
    });
    const SparseView view{starts.get(),
                          static_cast<const Index*>(PyArray_DATA(columns)),
                          PyArray_DATA(costs),
                          *dtype_of(costs),
                          Index(rows),
                          Index(cols),
                          maximize};
    const double exit_cost = !threshold ? kInfinity : maximize ? -*threshold : *threshold;
    if (rise && starts[0] == 0 && starts[rows] == entries) {
      found = direct::solve_sparse(view, exit_cost, watch, out);
    }
  }
  if (found.status == direct::SparseAnswer::failed) return nb::none();
  const auto as_given = [&](double* first, Offset count) {
    if (maximize) std::transform(first, first + count, first, [](double x) { return 0 - x; });
  };
  if (found.status == direct::SparseAnswer::guessed) {
    as_given(out.col_duals, cols);
    return part(numbers, rows, cols);
  }
  const Array matched = matched_rows(Index(rows), found.pairs, out.col_of, out.cost_of);
  as_given(duals, 2 * rows + cols);
  if (maximize) found.total = {0 - found.total.sum, 0 - found.total.lost};
  const bool integral = PyArray_ISINTEGER(costs);
  return DirectAnswer{
      .rows = matched.object,
      .cols = found.pairs == rows ? col_of.object : part(col_of, 0, found.pairs),
      .total = to_python(found.total, integral),
      .numbers = integral ? as_integers(duals, 2 * rows + cols).object : numbers.object,
      .shape = nb::make_tuple(rows, cols),
      .passes = found.passes,
      .seconds = watch.seconds(),
      .tied = has_tie(out.cost_of, found.pairs, threshold)}
      .to_record();
}

const Submodule direct_sparse_module("direct", [](nb::module_& module) {
  import_numpy();
  module.def("solve_sparse", solve_sparse, nb::arg().none(), nb::arg().none(), nb::arg().none(),
             nb::arg(), nb::arg(), nb::arg().none());
});

}  // namespace
}  // namespace bpmatch::bindings
