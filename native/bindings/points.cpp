// Bindings for costs between points: their sources, the spatial order, and the solver for a line.
#include <algorithm>
#include <stdexcept>

#include "bindings/common.hpp"
#include "points/distance_matrix.hpp"
#include "points/exhaustive.hpp"
#include "points/float32_bounds.hpp"
#include "points/indexed.hpp"
#include "points/line.hpp"
#include "points/parallel_scan.hpp"

namespace bpmatch::bindings {
namespace {

using Coordinates = nb::ndarray<const double, nb::ndim<2>, nb::c_contig, nb::device::cpu>;

Cloud cloud_of(const Coordinates& points) {
  return {points.data(), Index(points.shape(0)), Index(points.shape(1))};
}

simd::Metric metric_of(const Cloud& rows, const Cloud& cols, simd::Norm norm, double scale) {
  if (rows.dims != cols.dims || (norm == simd::Norm::arc && rows.dims != 3)) {
    throw std::invalid_argument("the dimensions do not fit");
  }
  return {norm, scale, cols.dims};
}

// The costs of the listed pairs. They come from the kernels that the sources use, so they have the
// same bits. Consecutive pairs with the same row share one call.
Output<double> listed_costs(const Coordinates& x, const Coordinates& y, simd::Norm norm,
                            double scale, const Input<Index>& rows, const Input<Index>& cols) {
  const Cloud from = cloud_of(x), to = cloud_of(y);
  const simd::Metric metric = metric_of(from, to, norm, scale);
  if (rows.size() != cols.size()) throw std::invalid_argument("the lengths differ");
  for (std::size_t k = 0; k < rows.size(); ++k) {
    if (rows(k) < 0 || rows(k) >= from.size || cols(k) < 0 || cols(k) >= to.size) {
      throw std::out_of_range("there is no such pair of points");
    }
  }
  std::vector<double> costs(rows.size());
  released([&](Monitor& monitor) {
    for (std::size_t first = 0; first < costs.size();) {
      Index count = 1;
      while (count < to.size && first + count < costs.size() && rows(first + count) == rows(first))
        ++count;
      BPMATCH_DISPATCH(listed_distances)(metric, from[rows(first)], to.data, cols.data() + first,
                                         count, &costs[first]);
      monitor.tick(Offset(count) * metric.dims);
      first += count;
    }
  });
  return to_numpy(std::move(costs));
}

Source<double>* point_source(const Coordinates& x, const Coordinates& y, simd::Norm norm,
                             double scale, bool indexed, bool ordered, double ceiling) {
  const Cloud rows = cloud_of(x), cols = cloud_of(y);
  if (indexed && (cols.dims > PriceTree::kMaxDims || cols.size == 0)) {
    throw std::invalid_argument("these points cannot be indexed");
  }
  simd::Metric metric = metric_of(rows, cols, norm, scale);
  metric.ceiling = ceiling;
  return released([&](Monitor& monitor) -> Source<double>* {
    if (!indexed) return new ExhaustiveSource(rows, cols, metric, monitor);
    return new IndexedSource(rows, cols,
                             ordered ? given_order(cols.size) : spatial_order(cols, 1, monitor),
                             metric, monitor);
  });
}

// Fills the first columns of `out`, whose rows are padded to whole panels.
void fill_matrix(const Coordinates& x, const Coordinates& y, simd::Norm norm, double scale,
                 nb::ndarray<double, nb::ndim<2>, nb::c_contig, nb::device::cpu> out, int threads) {
  const Cloud rows = cloud_of(x), cols = cloud_of(y);
  const simd::Metric metric = metric_of(rows, cols, norm, scale);
  const Offset stride = out.shape(1);
  if (out.shape(0) != x.shape(0) || stride < cols.size || stride % simd::kPanel) {
    throw std::invalid_argument("the matrix does not fit the points");
  }
  released([&](Monitor& monitor) {
    distance_matrix(rows, cols, metric, out.data(), stride, threads, monitor);
  });
}

// Fills `out` with lower bounds on the costs, or upper ones to maximise. Returns false if these
// points have no such bounds.
bool fill_bounds(const Coordinates& x, const Coordinates& y, simd::Norm norm, double scale,
                 bool maximize, nb::ndarray<double, nb::ndim<2>, nb::c_contig, nb::device::cpu> out,
                 int threads) {
  const Cloud rows = cloud_of(x), cols = cloud_of(y);
  const simd::Metric metric = metric_of(rows, cols, norm, maximize ? -scale : scale);
  if (out.shape(0) != x.shape(0) || out.shape(1) != y.shape(0)) {
    throw std::invalid_argument("the matrix does not fit the points");
  }
  return released([&](Monitor& monitor) {
    const auto bounds = Float32Bounds::of(rows, cols, metric, monitor);
    if (bounds) bounds->fill_matrix(out.data(), threads, monitor);
    return bounds.has_value();
  });
}

// `order` lists the columns in the order of the tree.
Source<double>* restricted_source(const Coordinates& x, const Coordinates& y,
                                  const Coordinates& x_keys, const Coordinates& y_keys,
                                  const Input<double>& widths, double max_distance, simd::Norm norm,
                                  double scale, const Input<Index>& order) {
  const Cloud rows = cloud_of(x), cols = cloud_of(y);
  const Restriction rules{cloud_of(x_keys), cloud_of(y_keys), widths.data(), max_distance};
  std::vector<Index> places(order.data(), order.data() + order.size());
  const auto fits = [&](const Cloud& keys, const Cloud& points) {
    return keys.size == points.size && keys.dims == Index(widths.size());
  };
  const auto outside = [&](Index col) { return col < 0 || col >= cols.size; };
  if (cols.size == 0 || !fits(rules.row_keys, rows) || !fits(rules.col_keys, cols) ||
      Index(places.size()) != cols.size || std::ranges::any_of(places, outside)) {
    throw std::invalid_argument("the keys or the order do not fit the points");
  }
  const simd::Metric metric = metric_of(rows, cols, norm, scale);
  return released([&](Monitor& monitor) -> Source<double>* {
    auto source = std::make_unique<IndexedSource>(rows, cols, std::move(places), metric, monitor);
    source->apply(rules, monitor);
    return source.release();
  });
}

Output<Index> order(const Coordinates& points, int threads) {
  return to_numpy(released(
      [&](Monitor& monitor) { return spatial_order(cloud_of(points), threads, monitor); }));
}

// Stratum k has the rows from x_starts[k] up to x_starts[k + 1], and likewise the columns.
nb::object solve_on_line(const Input<double>& x, const Input<double>& y,
                         const Input<Index>& x_starts, const Input<Index>& y_starts, bool squared,
                         double scale, double threshold, double max_length, double max_cost,
                         double time_limit) {
  const auto part = [](const Input<double>& points, const Input<Index>& starts, std::size_t k) {
    if (k + 1 >= starts.size() || starts(k) < 0 || starts(k) > starts(k + 1) ||
        starts(k + 1) > Index(points.size())) {
      throw std::invalid_argument("the strata do not fit the points");
    }
    return std::span(points.data() + starts(k), points.data() + starts(k + 1));
  };
  std::vector<Stratum> strata;
  for (std::size_t k = 0; k + 1 < x_starts.size(); ++k) {
    const Line line{part(x, x_starts, k),
                    part(y, y_starts, k),
                    squared,
                    scale,
                    threshold,
                    max_length,
                    max_cost};
    if (line.rows() > line.cols() && threshold == kInfinity) return nb::none();
    if (line.rows() && line.cols()) strata.push_back({line, x_starts(k), y_starts(k), {}});
  }
  std::vector<Index> col_of(x.size(), kNone);
  LineDuals duals;
  const bool solved = released(
      [&](Monitor& monitor) {
        for (Stratum& stratum : strata) {
          auto found = pair_on_line(stratum.line, monitor);
          if (!found) return false;
          stratum.col_of = std::move(*found);
          std::ranges::transform(stratum.col_of, &col_of[stratum.first_row], [&](Index col) {
            return col == kNone ? kNone : stratum.first_col + col;
          });
        }
        duals = duals_on_lines(strata, Index(x.size()), Index(y.size()));
        return true;
      },
      time_limit);
  if (!solved) return nb::none();
  static Record record("OnLine");
  return record({{"col_of", to_numpy(std::move(col_of))},
                 {"row_duals", to_numpy(std::move(duals.rows))},
                 {"col_duals", to_numpy(std::move(duals.cols))},
                 {"proven", duals.proven}});
}

// Scans `rows` at `prices`, after repricing the source at `floor`, which must not exceed them. The
// columns and the costs have `capacity` places for each row. An unused place has the column kNone.
nb::object shortlists(Source<double>& costs, const Input<Index>& rows, const Input<double>& floor,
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
  released([&](Monitor& monitor) {
    costs.reprice(floor.data());
    scan_in_parallel(costs, which, prices.data(), lists.data(), threads, monitor);
  });
  for (const Shortlist<double>& list : lists) {
    std::fill(list.cols + list.size, list.cols + capacity, kNone);
    bounds.push_back(list.bound);
  }
  static Record record("Shortlists");
  return record({{"cols", to_numpy(std::move(cols))},
                 {"costs", to_numpy(std::move(values))},
                 {"bounds", to_numpy(std::move(bounds))}});
}

const Submodule points_module("points", [](nb::module_& module) {
  nb::enum_<simd::Norm>(module, "Norm")
      .value("euclidean", simd::Norm::euclidean)
      .value("squared", simd::Norm::squared)
      .value("cityblock", simd::Norm::cityblock)
      .value("arc", simd::Norm::arc);
  module.def("listed_costs", listed_costs);
  module.def("source", point_source, nb::arg().noconvert(), nb::arg().noconvert(), nb::arg(),
             nb::arg(), nb::arg(), nb::arg(), nb::arg(), nb::keep_alive<0, 1>(),
             nb::keep_alive<0, 2>());
  module.def("fill_matrix", fill_matrix);
  module.def("fill_bounds", fill_bounds);
  module.attr("PANEL") = simd::kPanel;
  module.def("restricted_source", restricted_source, nb::arg().noconvert(), nb::arg().noconvert(),
             nb::arg().noconvert(), nb::arg().noconvert(), nb::arg().noconvert(), nb::arg(),
             nb::arg(), nb::arg(), nb::arg(), nb::keep_alive<0, 1>(), nb::keep_alive<0, 2>(),
             nb::keep_alive<0, 3>(), nb::keep_alive<0, 4>(), nb::keep_alive<0, 5>());
  module.def("spatial_order", order);
  module.def("solve_on_line", solve_on_line);
  module.def("shortlists", shortlists);
});

}  // namespace
}  // namespace bpmatch::bindings
