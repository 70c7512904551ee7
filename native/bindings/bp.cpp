// Max-product belief propagation and its completion.
#include <nanobind/stl/optional.h>

#include <algorithm>

#include "bindings/common.hpp"
#include "bp/completion.hpp"
#include "bp/minima.hpp"

namespace bpmatch::bindings {
namespace {

void require(bool holds) {
  if (!holds) throw nb::value_error("the arrays do not fit the shape of the problem");
}

std::vector<Index> partners(const Input<Index>& given, std::size_t others) {
  std::vector<Index> held = to_vector(given);
  require(std::ranges::all_of(held, [&](Index k) { return k >= kNone && k < Index(others); }));
  return held;
}

Beliefs beliefs_from(const Input<Index>& of_rows, const Input<Index>& of_cols) {
  return {partners(of_rows, of_cols.size()), partners(of_cols, of_rows.size())};
}

void step(Messages& messages, int threads) {
  released([&](Watch& watch) {
    Team team(threads);
    messages.step(team, watch);
  });
}

nb::tuple beliefs(const Messages& messages) {
  Beliefs held = messages.beliefs();
  return nb::make_tuple(to_numpy(std::move(held.of_rows)), to_numpy(std::move(held.of_cols)));
}

nb::tuple prices(const Messages& messages) {
  return nb::make_tuple(to_numpy(messages.row_prices()), to_numpy(messages.prices()));
}

// Inboxes cross as three doubles each. A sender outside the other side counts as none.
std::vector<simd::Inbox> inboxes_from(const Input<double>& flat, std::size_t others) {
  std::vector<simd::Inbox> inboxes;
  for (std::size_t k = 0; k + 2 < flat.size(); k += 3) {
    const bool known = flat(k + 2) >= 0 && flat(k + 2) < double(others);
    inboxes.push_back({flat(k), flat(k + 1), known ? Index(flat(k + 2)) : kNone});
  }
  return inboxes;
}

Mail mail_from(const Input<double>& of_rows, const Input<double>& of_cols, Index rows, Index cols) {
  require(of_rows.size() == 3 * std::size_t(rows) && of_cols.size() == 3 * std::size_t(cols));
  return {inboxes_from(of_rows, cols), inboxes_from(of_cols, rows)};
}

nb::tuple to_arrays(const Mail& mail) {
  const auto flatten = [](const std::vector<simd::Inbox>& inboxes) {
    std::vector<double> flat;
    for (const auto& box : inboxes)
      flat.insert(flat.end(), {box.best, box.second, 1. * box.sender});
    return to_numpy(std::move(flat));
  };
  return nb::make_tuple(flatten(mail.of_rows), flatten(mail.of_cols));
}

nb::tuple relay(const Source<double>& block, const Input<double>& of_rows,
                const Input<double>& of_cols) {
  Mail mail = mail_from(of_rows, of_cols, block.rows, block.cols);
  return to_arrays(
      released([&](Watch& watch) { return Messages::relay(block, std::move(mail), watch); }));
}

void deliver(Messages& messages, const Input<double>& of_rows, const Input<double>& of_cols) {
  messages.deliver(mail_from(of_rows, of_cols, messages.source().rows, messages.source().cols));
}

Output<Index> agreed(const Input<Index>& of_rows, const Input<Index>& of_cols) {
  return to_numpy(partial_matching(beliefs_from(of_rows, of_cols)));
}

nb::object conflicts(const Input<Index>& of_rows, const Input<Index>& of_cols) {
  ConflictGraph graph = conflict_graph(beliefs_from(of_rows, of_cols));
  std::vector<Index> ends;
  for (const Conflict& edge : graph.edges) ends.insert(ends.end(), {edge.row, edge.col});
  static Record record("Conflicts");
  return record({{"rows", to_numpy(std::move(graph.rows))},
                 {"cols", to_numpy(std::move(graph.cols))},
                 {"ends", to_numpy(std::move(ends))}});
}

Output<Index> resolve(const Input<Index>& of_rows, const Input<Index>& of_cols,
                      const Input<double>& row_costs, const Input<double>& col_costs,
                      double worst) {
  require(row_costs.size() == of_rows.size() && col_costs.size() == of_cols.size());
  const Beliefs given = beliefs_from(of_rows, of_cols);
  return to_numpy(released([&](Watch&) {
    return resolve_conflicts(given, {row_costs.data(), row_costs.size()},
                             {col_costs.data(), col_costs.size()}, worst);
  }));
}

nb::object rest(const Source<double>& source, const Input<Index>& start,
                const Input<double>& col_prices, double threshold) {
  require(Index(start.size()) == source.rows && Index(col_prices.size()) == source.cols);
  std::vector<Index> col_of = partners(start, source.cols);
  Deficiency lack = released([&](Watch& watch) {
    return match_rest(source, col_prices.data(), threshold, col_of, watch);
  });
  return completion(std::move(col_of), std::move(lack));
}

Output<double> minima(const Source<double>& source, const Input<double>& others, bool of_rows) {
  require(Index(others.size()) == (of_rows ? source.cols : source.rows));
  return to_numpy(released([&](Watch& watch) {
    return (of_rows ? row_minima : col_minima)(source, others.data(), watch);
  }));
}

double worst(const Source<double>& source) {
  return released([&](Watch& watch) { return worst_cost(source, watch); });
}

const Submodule bp_module("bp", [](nb::module_& module) {
  nb::class_<Messages>(module, "Messages")
      .def(nb::init<const Source<double>&, std::optional<double>>(), nb::arg(), nb::arg().none(),
           nb::keep_alive<1, 2>())
      .def("step", step)
      .def("outgoing", [](const Messages& messages) { return to_arrays(messages.outgoing()); })
      .def("deliver", deliver)
      .def("beliefs", beliefs)
      .def("prices", prices);
  module.def("relay", relay);
  module.def("partial_matching", agreed);
  module.def("conflict_graph", conflicts);
  module.def("resolve_conflicts", resolve);
  module.def("match_rest", rest);
  module.def("minima", minima);
  module.def("worst_cost", worst);
});

}  // namespace
}  // namespace bpmatch::bindings
