#include "direct/locality.hpp"

#include "runtime/prefetch.hpp"

#include <algorithm>
#include <numeric>

namespace bpmatch::direct {
namespace {

constexpr Index kAhead = 8;  // rows that are fetched before their turn

// Each column's new number; empty if the graph is scattered.
std::vector<Index> number_columns(const SparseView& view, std::vector<Index>& order, Watch& watch) {
  std::vector<Index> a_row(view.cols, kNone), numbers(view.cols, kNone);
  for (Index row = 0; row < view.rows; ++row) {
    for (Offset e = view.starts[row]; e < view.starts[row + 1]; ++e) a_row[view.indices[e]] = row;
    watch.tick(view.starts[row + 1] - view.starts[row]);
  }
  std::vector<char> expanded(view.rows);
  order.resize(view.cols + 1);
  Index count = 0, seed = 0, seeds = 0;
  Offset edges = 0;
  for (Index next = 0; next < view.cols; ++next) {
    if (next == count) {
      while (numbers[seed] != kNone) ++seed;
      order[numbers[seed] = count++] = seed;
      ++seeds;
    }
    if (next + kAhead < count) {
      prefetch(view.starts + a_row[order[next + kAhead]]);
      prefetch(view.indices + view.starts[a_row[order[next + kAhead / 2]]]);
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
    const bool judged = edges >= view.rows / 8;
    edges += size;
    if (!judged && edges >= view.rows / 8 && 4 * Offset(count - seeds) > 3 * edges) return {};
  }
  order.pop_back();
  return numbers;
}

}  // namespace

std::optional<Renumbered> renumber(const SparseView& view, const double* costs, Watch& watch) {
  Renumbered found;
  const std::vector<Index> numbers = number_columns(view, found.old_cols, watch);
  if (numbers.empty()) return {};

  const auto key = [&](Index row) {
    return view.starts[row] < view.starts[row + 1] ? numbers[view.indices[view.starts[row]]] : 0;
  };
  std::vector<Index> places(view.cols + 1);
  for (Index row = 0; row < view.rows; ++row) ++places[key(row) + 1];
  std::partial_sum(places.begin(), places.end(), places.begin());
  std::vector<Index>& order = found.old_rows;
  order.resize(view.rows);
  for (Index row = 0; row < view.rows; ++row) order[places[key(row)]++] = row;

  found.starts.resize(view.rows + 1);
  found.indices.resize(view.starts[view.rows]);
  found.costs.resize(view.starts[view.rows]);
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
      found.indices[place] = numbers[view.indices[e]];
      found.costs[place] = costs[e];
    }
    found.starts[k + 1] = place;
    watch.tick(8 * (place - found.starts[k]));
  }
  return found;
}

}  // namespace bpmatch::direct
