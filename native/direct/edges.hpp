// A sparse matrix as the direct solver reads it: to be minimised, with every cost a finite double.
#pragma once

#include <algorithm>
#include <optional>

#include "costs/sparse.hpp"
#include "runtime/large_vector.hpp"
#include "runtime/prefetch.hpp"
#include "runtime/team.hpp"
#include "runtime/watch.hpp"

namespace bpmatch::direct {

// With more, an array by node is worth fetching ahead.
inline constexpr Index kNodesInCache = 100'000;
// With more, so are a row's edges.
inline constexpr Offset kEntriesInCache = 50'000;

// The edges of the rows, or of the columns, in no set order.
struct Edges {
  const Offset* starts = nullptr;
  const Index* neighbours = nullptr;
  const double* costs = nullptr;

  Offset degree(Index node) const { return starts[node + 1] - starts[node]; }

  double cost_of(Index node, Index neighbour) const {
    Offset e = starts[node];
    while (neighbours[e] != neighbour) ++e;
    return costs[e];
  }

  template <class T>
  void prefetch_neighbours(Index node, const T* by_neighbour) const {
    for (Offset e = starts[node]; e < starts[node + 1]; ++e) prefetch(by_neighbour + neighbours[e]);
  }

  void prefetch_all(Index node) const {
    const Offset first = starts[node], last = std::min(starts[node + 1], first + 64);
    for (Offset e = first; e < last + 7; e += 8) prefetch(costs + e);
    for (Offset e = first; e < last + 15; e += 16) prefetch(neighbours + e);
  }

  void prefetch_edges(Index node) const {
    const Offset first = starts[node];
    prefetch(neighbours + first);
    prefetch(neighbours + first + 9);
    prefetch(costs + first);
    prefetch(costs + first + 9);
  }
};

// Edges by row, and those of their arrays that are not the caller's.
struct Matrix : Edges {
  Index height = 0, width = 0;
  LargeArray<Offset> own_starts;
  LargeArray<Index> own_neighbours;
  LargeArray<double> own_costs;

  // With room for `entries`, and only its first start set.
  static Matrix blank(Index height, Index width, Offset entries);

  Offset entries() const { return starts[height]; }
  SparseView view() const { return {starts, neighbours, costs, Dtype::f64, height, width, false}; }
};

// The threads of a call, and its count of work.
struct Crew {
  Team& team;
  Watch& watch;
  Offset work = 0;  // entries read

  void count(Offset read) {
    work += read;
    watch.tick(8 * read + 8);
  }

  // Calls task(first, last, worker) on runs of the `nodes`, which have `entries` between them.
  template <class Task>
  void share(Index nodes, Offset entries, Task&& task) {
    constexpr Offset kRun = 1 << 14;  // entries: 50 µs or so
    const Offset runs = entries / kRun + 1;
    team.run(Index(runs), [&](Index run, int worker) {
      task(Index(run * Offset(nodes) / runs), Index((run + Offset{1}) * nodes / runs), worker);
      if (worker == 0) watch.tick(8 * kRun);
    });
  }

  // Calls task(part, first, last) on each of `parts()` runs of the nodes. For a pass that keeps an
  // array for each part, which is why they are few.
  int parts() const { return std::min(team.size(), 4); }
  template <class Task>
  void split(Index nodes, Task&& task) {
    team.run(parts(), [&](Index part, int) {
      task(part, Index(part * Offset(nodes) / parts()),
           Index((part + Offset{1}) * nodes / parts()));
    });
    watch.look();
  }
};

// Compressed rows as the caller holds them, unchecked.
struct GivenRows {
  const void *starts, *indices, *data;
  Dtype starts_type, indices_type, data_type;
  Index rows, cols;
  Offset entries;
  bool negate;
};

// Leaves out the entries that forbid their pair. Nothing, unless the starts never fall, each row's
// columns rise and are in range, and the other costs are finite and far from overflow.
std::optional<Matrix> read_rows(const GivenRows& given, Crew& crew);

// Each column's rows rise.
Matrix transposed(const Matrix& matrix, Crew& crew);

}  // namespace bpmatch::direct
