// Cost sources over two sets of points.
#include <algorithm>
#include <stdexcept>

#include "bindings/common.hpp"
#include "points/exhaustive.hpp"
#include "points/indexed.hpp"
#include "runtime/team.hpp"

namespace bpmatch::bindings {
namespace {

using Coordinates = nb::ndarray<const double, nb::ndim<2>, nb::c_contig, nb::device::cpu>;

Cloud cloud_of(const Coordinates& points) {
  return {points.data(), Index(points.shape(0)), Index(points.shape(1))};
}

Source<double>* source(const Coordinates& x, const Coordinates& y, simd::Norm norm, double scale,
                       bool indexed) {
  const Cloud rows = cloud_of(x), cols = cloud_of(y);
  if (rows.dims != cols.dims) throw std::invalid_argument("the dimensions differ");
  if (indexed && (cols.dims > PriceTree::kMostDims || cols.size == 0)) {
    throw std::invalid_argument("these points cannot be indexed");
  }
  nb::gil_scoped_release released;
  Watch watch = interruptible();
  const simd::Metric metric{norm, scale, cols.dims};
  if (indexed) return new IndexedSource(rows, cols, metric, watch);
  return new ExhaustiveSource(rows, cols, metric, watch);
}

Output<Index> order(const Coordinates& points) {
  std::vector<Index> result;
  {
    nb::gil_scoped_release released;
    Watch watch = interruptible();
    result = spatial_order(cloud_of(points), watch);
  }
  return to_numpy(std::move(result));
}

void scan_together(const Source<double>& costs, std::span<const Index> which, const double* prices,
                   Shortlist<double>* lists, int threads) {
  constexpr std::size_t kTaskRows = 16;
  Watch watch = interruptible();
  Team team(threads);
  std::vector<Scratch<double>> scratch(team.size());
  team.run(Index((which.size() + kTaskRows - 1) / kTaskRows), [&](Index task, int worker) {
    const std::size_t first = task * kTaskRows, count = std::min(kTaskRows, which.size() - first);
    costs.scan(which.subspan(first, count), prices, scratch[worker], lists + first);
    if (worker == 0) watch.tick(costs.scan_work() * Offset(count));
  });
}

// Shortlists rows at `prices`, after repricing at `floor`, which must not exceed them. Returns the
// columns and the costs, `capacity` places a row with kNone in those unused, and the bounds.
nb::tuple shortlists(Source<double>& costs, const Input<Index>& rows, const Input<double>& floor,
                     const Input<double>& prices, Index capacity, int threads) {
  const std::span<const Index> which(rows.data(), rows.size());
  const auto outside = [&](Index i) { return i < 0 || i >= costs.rows; };
  if (Index(floor.size()) != costs.cols || Index(prices.size()) != costs.cols || capacity < 1 ||
      std::any_of(which.begin(), which.end(), outside)) {
    throw std::invalid_argument("the rows, prices or capacity do not fit the source");
  }
  std::vector<Index> cols(which.size() * capacity);
  std::vector<double> values(cols.size()), bounds;
  std::vector<Shortlist<double>> lists;
  for (std::size_t k = 0; k < cols.size(); k += capacity) {
    lists.push_back({&cols[k], &values[k], capacity, 0, 0});
  }
  {
    nb::gil_scoped_release released;
    costs.reprice(floor.data());
    scan_together(costs, which, prices.data(), lists.data(), threads);
  }
  for (const Shortlist<double>& list : lists) {
    std::fill(list.cols + list.size, list.cols + capacity, kNone);
    bounds.push_back(list.bound);
  }
  return nb::make_tuple(to_numpy(std::move(cols)), to_numpy(std::move(values)),
                        to_numpy(std::move(bounds)));
}

const Submodule points("points", [](nb::module_& module) {
  nb::enum_<simd::Norm>(module, "Norm")
      .value("euclidean", simd::Norm::euclidean)
      .value("squared", simd::Norm::squared)
      .value("cityblock", simd::Norm::cityblock);
  module.def("source", source, nb::arg().noconvert(), nb::arg().noconvert(), nb::arg(), nb::arg(),
             nb::arg(), nb::keep_alive<0, 1>(), nb::keep_alive<0, 2>());
  module.def("spatial_order", order);
  module.def("shortlists", shortlists);
});

}  // namespace
}  // namespace bpmatch::bindings
