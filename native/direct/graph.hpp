// A sparse problem with its matching and duals: the state that the steps of direct/schedule.hpp
// share. A matched row's dual is its pair's cost less its column's dual.
#pragma once

#include <cmath>

#include "direct/edges.hpp"

namespace bpmatch::direct {

struct Node {
  double dual = 0;
  double label = kInfinity;  // its distance in the search that comes from the other side
  Index mate = kNone;
  Index parent = kNone;
};

// The rows, or the columns.
struct Side : Edges {
  LargeVector<Node> nodes;
};

// Rows are the smaller side.
struct Graph {
  struct Pair {
    double cost;
    Index col;
  };

  Graph(const Matrix& given, double way_out, bool whole, Crew& workers)
      : matrix(given),
        height(given.height),
        width(given.width),
        entries(given.entries()),
        integral(whole),
        exit_cost(way_out),
        crew(workers),
        cheapest(large_array<Pair>(height)),
        rows{given, LargeVector<Node>(height)},
        cols{{}, LargeVector<Node>(width)} {}

  // Whether every column must be matched. If not, their duals are at most zero.
  bool square() const { return height == width && exit_cost == kInfinity; }

  // By how much a pair may seem worse than its row's best, from rounding alone.
  double rounding(double cost, double dual) const {
    return integral ? 0 : (std::abs(cost) + std::abs(dual)) * 0x1p-50;
  }

  // The columns' edges are listed only once a step needs them.
  void list_columns() {
    if (cols.starts) return;
    by_column_ = transposed(matrix, crew);
    static_cast<Edges&>(cols) = by_column_;
  }

  // One pass over the rows, on all threads.
  template <class Task>
  void share_rows(Task&& task) const {
    crew.share(height, entries, task);
    crew.count(entries);
  }

  const Matrix& matrix;
  const Index height, width;
  const Offset entries;
  const bool integral;
  double exit_cost;  // what a row pays to stay free: the threshold, or infinity
  Crew& crew;
  const LargeArray<Pair> cheapest;  // of each row
  Side rows, cols;
  bool mended = false;  // whether the duals come from direct/mend.hpp

 private:
  Matrix by_column_;
};

// How a step ends: with the optimum, with duals that are only a guess, or with the proof that not
// every row can be matched.
enum class Ending { optimal, unfinished, infeasible };

}  // namespace bpmatch::direct
