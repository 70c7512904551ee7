// The way in for batches of small matrices.
#include <nanobind/stl/optional.h>

#include <cmath>

#include "bindings/numpy.hpp"
#include "direct/batch.hpp"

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

nb::object solve_batch(nb::handle batch, bool maximize, std::optional<double> threshold,
                       int threads) {
  const auto views = views_of(batch, maximize);
  std::vector<Offset> starts = direct::lay_out(views);
  const Array words(starts.back(), NPY_INT64);
  std::int64_t* const out = words.data();
  direct::BatchWork work = released([&](Watch& watch) {
    Team team(threads);
    return direct::solve_batch(views, threshold.value_or(NAN), starts.data(), out, team, watch);
  });
  static Record record("Batch");
  return record({{"words", words.object},
                 {"starts", to_numpy(std::move(starts))},
                 {"pairs", to_numpy(std::move(work.pairs))},
                 {"passes", to_numpy(std::move(work.passes))},
                 {"seconds", to_numpy(std::move(work.seconds))},
                 {"levels", to_numpy(std::move(work.levels))},
                 {"stand_ins", to_numpy(std::move(work.stand_ins))}});
}

const Submodule direct_batch_module("direct", [](nb::module_& module) {
  import_numpy();
  module.def("solve_batch", solve_batch, nb::arg(), nb::arg(), nb::arg().none(), nb::arg());
});

}  // namespace
}  // namespace bpmatch::bindings
