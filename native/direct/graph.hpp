// A sparse problem with its matching and duals: the state that the steps of direct/sparse.hpp
// share.
#pragma once

#include <memory>

#include "direct/locality.hpp"
#include "runtime/prefetch.hpp"

namespace bpmatch::direct {

struct Node {
  double dual = 0;
  double label = kInfinity;  // its distance in the search that comes from the other side
  Index mate = kNone;
  Index parent = kNone;
};

// The rows, or the columns. The columns' edges are listed only once a search needs them.
struct Side {
  const Offset* starts = nullptr;
  const Index* neighbours = nullptr;
  const double* costs = nullptr;
  LargeVector<Node> nodes;

  void prefetch_edges(Index node) const {
    const Offset first = starts[node];
    prefetch(neighbours + first);
    prefetch(neighbours + first + 9);
    prefetch(costs + first);
    prefetch(costs + first + 9);
  }
};

struct Graph {
  struct Pair {
    double cost;
    Index col;
  };

  Graph(const SparseView& given, double way_out, Watch& clock)
      : view(given),
        exit_cost(way_out),
        watch(clock),
        entries(given.starts[given.rows]),
        cheapest(std::make_unique_for_overwrite<Pair[]>(given.rows)) {
    rows.nodes.resize(given.rows);
    cols.nodes.resize(given.cols);
  }

  bool square() const { return view.rows == view.cols && exit_cost == kInfinity; }

  void count(Offset read) {
    work += read;
    watch.tick(8 * read + 8);
  }

  const SparseView view;
  const double exit_cost;
  Watch& watch;
  const Offset entries;
  const std::unique_ptr<Pair[]> cheapest;  // of each row
  Side rows, cols;
  std::optional<Renumbered> renumbered;
  Offset work = 0;  // entries read
};

}  // namespace bpmatch::direct
