// The way in for small matrices.
#include <nanobind/stl/optional.h>

#include <cmath>

#include "bindings/numpy.hpp"
#include "bindings/wide.hpp"

namespace bpmatch::bindings {
namespace {

// Below this, a solve takes about as long as winning the GIL back from another thread.
constexpr Offset kEntriesWorthUnlocking = 4000;

// The solver that holds the answer, or null.
const direct::DenseSolver* solved(const std::optional<DenseView>& view, double threshold,
                                  std::optional<ExactDuals>& exact) {
  thread_local direct::DenseSolver solver;
  if (!view) return nullptr;
  std::optional<Unlocked> unlocked;
  if (Offset(view->rows) * view->cols > kEntriesWorthUnlocking) unlocked.emplace();
  return solver.solve(*view, threshold) || (exact = solver.finish_exactly()) ? &solver : nullptr;
}

// The bindings are optimised for size, and calls to their helpers would show in a 10×10 problem.
[[gnu::flatten]] nb::object dense_pairs(nb::handle costs, nb::handle maximize) {
  if (!PyBool_Check(maximize.ptr())) return nb::none();
  std::optional<ExactDuals> exact;
  const direct::DenseSolver* solver = solved(view_of(costs, 2, maximize.is(Py_True)), NAN, exact);
  if (!solver) return nb::none();
  const Array rows(solver->pairs(), NPY_INT64), cols(solver->pairs(), NPY_INT64);
  solver->write({rows.data(), cols.data(), nullptr, nullptr, nullptr});
  return nb::make_tuple(rows.object, cols.object);
}

[[gnu::flatten]] nb::object solve_dense(nb::handle costs, bool maximize,
                                        std::optional<double> threshold) {
  const Watch watch;
  const auto view = view_of(costs, 2, maximize);
  std::optional<ExactDuals> exact;
  const direct::DenseSolver* solver = solved(view, threshold.value_or(NAN), exact);
  if (!solver) return nb::none();
  const bool integral = is_integer(view->dtype);
  const Array rows(solver->pairs(), NPY_INT64), cols(solver->pairs(), NPY_INT64);
  // A third array would add 5% to a 10×10 problem.
  nb::bytearray numbers(nullptr, sizeof(double) * (view->rows + view->cols + solver->pairs()));
  auto* const duals = static_cast<std::int64_t*>(numbers.data());
  std::int64_t* const chosen = duals + view->rows + view->cols;
  solver->write({rows.data(), cols.data(), duals, duals + view->rows, chosen});
  const bool tied =
      integral ? has_tie(chosen, solver->pairs(), threshold)
               : has_tie(reinterpret_cast<const double*>(chosen), solver->pairs(), threshold);
  nb::object stand_in = nb::none(), exact_duals = nb::none();
  if (solver->level() != 0) stand_in = nb::make_tuple(solver->stand_in(), solver->level());
  if (exact) exact_duals = nb::make_tuple(bindings::to_python(std::move(exact)), 0.0, maximize);
  return DirectAnswer{.rows = rows.object,
                      .cols = cols.object,
                      .total = to_python(solver->total(), integral),
                      .numbers = std::move(numbers),
                      .shape = nb::make_tuple(view->rows, view->cols),
                      .passes = solver->passes(),
                      .seconds = watch.seconds(),
                      .integral = integral,
                      .tied = tied,
                      .stand_in = std::move(stand_in),
                      .exact_duals = std::move(exact_duals)}
      .to_record();
}

const Submodule direct_dense_module("direct", [](nb::module_& module) {
  import_numpy();
  module.def("pairs", dense_pairs, nb::arg().none(), nb::arg().none());
  module.def(
      "takes", [](nb::handle costs) { return view_of(costs, 2, false).has_value(); },
      nb::arg().none());
  module.def("solve", solve_dense, nb::arg().none(), nb::arg(), nb::arg().none());
});

}  // namespace
}  // namespace bpmatch::bindings
