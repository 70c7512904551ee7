#include "direct/locality.hpp"

#include <algorithm>
#include <numeric>

namespace bpmatch::direct {
namespace {

constexpr Index kAhead = 8;  // rows that are fetched before their turn

// Whether runs of rows keep to a few stretches of the columns.
bool local_already(const Graph& graph) {
  constexpr Index kRuns = 8, kRunRows = 64, kStretch = 8;
  std::vector<Index> stretches;
  Offset read = 0, distinct = 0;
  for (Index run = 0; run < kRuns; ++run) {
    const Index row = run * (graph.height / kRuns);
    const Offset first = graph.rows.starts[row];
    const Offset last = std::min(graph.rows.starts[row + kRunRows], first + 16 * kRunRows);
    stretches.assign(graph.rows.neighbours + first, graph.rows.neighbours + last);
    for (Index& col : stretches) col /= kStretch;
    std::ranges::sort(stretches);
    distinct += std::unique(stretches.begin(), stretches.end()) - stretches.begin();
    read += last - first;
  }
  return 4 * distinct < read;
}

// Whether a short breadth-first search keeps meeting new columns.
bool scattered(const Graph& graph) {
  const Offset enough = std::min(graph.height / 8, 10'000);
  std::vector<bool> met(graph.width);
  std::vector<Index> queue;
  Offset read = 0, fresh = 0;
  for (Index next = 0, seed = 0; read < enough && seed < graph.height; ++next) {
    if (next == Index(queue.size())) queue.push_back(seed++);
    const Index row = queue[next];
    for (Offset e = graph.rows.starts[row]; e < graph.rows.starts[row + 1]; ++e) {
      const Index col = graph.rows.neighbours[e], owner = graph.cols.nodes[col].mate;
      if (col == graph.rows.nodes[row].mate) continue;
      ++read;
      if (met[col]) continue;
      met[col] = true;
      ++fresh;
      if (owner != kNone) queue.push_back(owner);
    }
  }
  return 4 * fresh > 3 * read;
}

// Each column's new number.
std::vector<Index> number_columns(const SparseView& view, std::vector<Index>& order, Watch& watch) {
  std::vector<Index> a_row(view.cols, kNone), numbers(view.cols, kNone);
  for (Index row = 0; row < view.rows; ++row) {
    for (Offset e = view.starts[row]; e < view.starts[row + 1]; ++e) a_row[view.indices[e]] = row;
    watch.tick(view.starts[row + 1] - view.starts[row]);
  }
  std::vector<char> expanded(view.rows);
  order.resize(view.cols + 1);
  Index count = 0, seed = 0;
  for (Index next = 0; next < view.cols; ++next) {
    if (next == count) {
      while (numbers[seed] != kNone) ++seed;
      order[numbers[seed] = count++] = seed;
    }
    if (next + kAhead < count) {
      prefetch(view.starts + a_row[order[next + kAhead]]);
      prefetch(view.indices + view.starts[std::max(a_row[order[next + kAhead / 2]], 0)]);
    }
    const Index row = a_row[order[next]];
    if (row == kNone || expanded[row]) continue;
    expanded[row] = true;
    const Offset size = view.starts[row + 1] - view.starts[row];
    for (Offset e = view.starts[row]; e < view.starts[row + 1]; ++e) {
      const Index col = order[count] = view.indices[e];
      const bool fresh = numbers[col] == kNone;
      numbers[col] = fresh ? count : numbers[col];
      count += fresh;
    }
    watch.tick(8 * size);
  }
  order.pop_back();
  return numbers;
}

}  // namespace

std::optional<Renumbered> renumber(const Graph& graph) {
  if (local_already(graph) || scattered(graph)) return {};
  const SparseView view = graph.matrix.view();
  const double* const costs = graph.rows.costs;
  Watch& watch = graph.crew.watch;
  Renumbered found;
  const std::vector<Index> numbers = number_columns(view, found.old_cols, watch);

  const auto key = [&](Index row) {
    return view.starts[row] < view.starts[row + 1] ? numbers[view.indices[view.starts[row]]] : 0;
  };
  std::vector<Index> places(view.cols + 1);
  for (Index row = 0; row < view.rows; ++row) ++places[key(row) + 1];
  std::partial_sum(places.begin(), places.end(), places.begin());
  std::vector<Index>& order = found.old_rows;
  order.resize(view.rows);
  for (Index row = 0; row < view.rows; ++row) order[places[key(row)]++] = row;

  Matrix& matrix = found.matrix = Matrix::blank(view.rows, view.cols, graph.entries);
  Offset place = 0;
  for (Index k = 0; k < view.rows; ++k) {
    if (k + 2 * kAhead < view.rows) {
      prefetch(view.starts + order[k + 2 * kAhead]);
      const Index soon = order[k + kAhead];
      for (const Offset e : {view.starts[soon], view.starts[soon + 1] - 1}) {
        prefetch(view.indices + e);
        prefetch(costs + e);
      }
    }
    for (Offset e = view.starts[order[k]]; e < view.starts[order[k] + 1]; ++e, ++place) {
      matrix.own_neighbours[place] = numbers[view.indices[e]];
      matrix.own_costs[place] = costs[e];
    }
    matrix.own_starts[k + 1] = place;
    watch.tick(8 * (place - matrix.own_starts[k]));
  }
  return found;
}

}  // namespace bpmatch::direct
