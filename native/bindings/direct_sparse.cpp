// The way in for compressed sparse rows, as SciPy holds them.
#include <nanobind/stl/optional.h>
#include <nanobind/stl/pair.h>

#include <numeric>

#include "direct/sparse.hpp"

#include "bindings/numpy.hpp"
#include "bindings/wide.hpp"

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

void negate(double* values, Offset count) {
  std::transform(values, values + count, values, [](double x) { return 0 - x; });
}

nb::object to_answer(direct::SparseAnswer& found, const direct::GivenRows& given,
                     const Array& col_of, const Array& numbers, std::optional<double> threshold,
                     double seconds) {
  auto* const values = reinterpret_cast<double*>(numbers.data());
  double* const chosen = values + given.rows + given.cols;
  const Offset count = Offset(given.rows) + given.cols + found.pairs;
  const Array matched = matched_rows(given.rows, found.pairs, col_of.data(), chosen);
  if (given.negate) negate(values, count);
  const Total total = given.negate ? Total{0 - found.total.sum, 0 - found.total.lost} : found.total;
  const bool integral = is_integer(given.data_type);
  nb::object exact_duals = nb::none();
  if (found.exact_duals) {
    exact_duals =
        nb::make_tuple(bindings::to_python(std::move(found.exact_duals)), found.lift, given.negate);
  }
  return DirectAnswer{
      .rows = matched.object,
      .cols = found.pairs == given.rows ? col_of.object : part(col_of, 0, found.pairs),
      .total = to_python(total, integral),
      .numbers = integral ? as_integers(values, count).object : numbers.object,
      .shape = nb::make_tuple(given.rows, given.cols),
      .passes = found.passes,
      .seconds = seconds,
      .integral = integral,
      .tied = has_tie(chosen, found.pairs, threshold),
      .stand_in = nb::none(),
      .exact_duals = exact_duals}
      .to_record();
}

bool holds_indices(PyArrayObject* array) {
  return array && (dtype_of(array) == Dtype::i32 || dtype_of(array) == Dtype::i64);
}

// The outcome that _native/direct.pyi describes, or None. The arrays need not have been checked.
nb::object solve_sparse(nb::handle indptr, nb::handle indices, nb::handle data,
                        std::pair<Offset, Offset> shape, bool maximize,
                        std::optional<double> threshold, bool partial, bool exact, int threads) {
  constexpr Offset kMost = 1 << 30;
  PyArrayObject *pointers = vector_of(indptr), *columns = vector_of(indices),
                *costs = vector_of(data);
  const auto [rows, cols] = shape;
  if (!holds_indices(pointers) || !holds_indices(columns) || !costs) return nb::none();
  const Offset entries = PyArray_DIM(costs, 0);
  if (std::min({rows, cols, entries}) < 1 || std::max({rows, cols, entries}) >= kMost ||
      PyArray_DIM(pointers, 0) != rows + 1 || PyArray_DIM(columns, 0) != entries) {
    return nb::none();
  }
  const direct::GivenRows given{.starts = PyArray_DATA(pointers),
                                .indices = PyArray_DATA(columns),
                                .data = PyArray_DATA(costs),
                                .starts_type = *dtype_of(pointers),
                                .indices_type = *dtype_of(columns),
                                .data_type = *dtype_of(costs),
                                .rows = Index(rows),
                                .cols = Index(cols),
                                .entries = entries,
                                .negate = maximize};
  const double exit_cost = !threshold ? kInfinity : maximize ? -*threshold : *threshold;
  const Array col_of(rows, NPY_INT64), numbers(2 * rows + cols, NPY_DOUBLE);
  auto* const duals = reinterpret_cast<double*>(numbers.data());
  const direct::SparseArrays out{col_of.data(), duals + rows + cols, duals, duals + rows};
  Watch watch = interruptible();
  direct::SparseAnswer found;
  {
    const Unlocked unlocked;
    found = direct::solve_sparse(given, {exit_cost, partial, exact, threads}, watch, out);
  }
  if (found.status == direct::SparseAnswer::declined) return nb::none();
  nb::object answer = nb::none(), guess = nb::none(), witness = nb::none();
  if (found.status == direct::SparseAnswer::infeasible) {
    witness =
        nb::make_tuple(to_numpy(std::move(found.lack.rows)), to_numpy(std::move(found.lack.cols)));
  } else if (found.status == direct::SparseAnswer::guessed) {
    if (maximize) negate(rows > cols ? out.row_duals : out.col_duals, std::max(rows, cols));
    guess = nb::make_tuple(part(numbers, 0, rows > cols ? rows : 0),
                           part(numbers, rows, rows > cols ? 0 : cols));
  } else {
    answer = to_answer(found, given, col_of, numbers, threshold, watch.seconds());
  }
  static Record record("SparseOutcome");
  return record({{"answer", answer}, {"guess", guess}, {"witness", witness}});
}

const Submodule direct_sparse_module("direct", [](nb::module_& module) {
  import_numpy();
  module.def("solve_sparse", solve_sparse, nb::arg().none(), nb::arg().none(), nb::arg().none(),
             nb::arg(), nb::arg(), nb::arg().none(), nb::arg(), nb::arg(), nb::arg());
});

}  // namespace
}  // namespace bpmatch::bindings
