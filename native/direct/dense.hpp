// Small dense problems, and easy larger ones, solved without candidates, threads or allocation.
// Anything unusual (infeasible, invalid, short of precision) is left to the general solver.
#pragma once

#include <vector>

#include "costs/dense.hpp"
#include "numbers/exact_duals.hpp"
#include "numbers/precision.hpp"

namespace bpmatch::direct {

// Where an answer goes, in the matrix's own orientation and sign. The duals and costs are int64
// for an integer matrix and double otherwise; all three may be null.
struct DenseArrays {
  std::int64_t *rows, *cols;
  void *row_duals, *col_duals, *costs;
};

// Keeps its memory from one problem to the next.
class DenseSolver {
 public:
  static bool suits(Offset rows, Offset cols);

  // `threshold` is in the matrix's own sign, or NaN for none. Returns whether it solved the
  // problem.
  bool solve(const DenseView& view, double threshold);

  // Whether the last problem was of floats, and was refused for their precision alone.
  bool lacks_precision() const { return near_ && !is_integer(view_.dtype); }

  // For such a problem. Makes the pairs exactly optimal, and returns duals to use in place of those
  // that `write` gives: in the matrix's own orientation, but for minimising.
  std::optional<ExactDuals> finish_exactly();

  // Both are zero unless the last problem was solved with a stand-in.
  double stand_in() const { return stand_in_; }
  double level() const { return level_; }

  Index pairs() const { return pairs_; }
  double passes() const { return double(sweeps_) / view_.rows; }
  void write(const DenseArrays& answer) const;

  Total total() const;

 private:
  bool solve_as_given(const DenseView& view, double threshold);

  // For the problem that was just refused, whose largest cost may be a stand-in for
  // "forbidden". Lowers those costs to a level that still outweighs the others, and so spares their
  // precision. Each dual is then a whole number of levels and a small rest, and is a true dual once
  // each level in it is raised to the stand-in again.
  bool solve_with_stand_in();

  bool large() const;
  bool seems_padded() const;
  bool run();
  bool solve_in_order();
  bool copy_as_floats();
  bool precise();
  template <class T>
  void write_numbers(const DenseArrays& answer) const;

  DenseView view_{};  // with rows as the smaller side
  bool transposed_ = false;
  bool near_ = false;  // the pairs and prices are optimal but for rounding
  Index padded_ = 0, pairs_ = 0;
  Offset sweeps_ = 0;
  double exit_cost_ = kInfinity;
  double largest_ = 0;  // among the prices and the chosen and best costs
  double deepest_price_ = 0;
  double stand_in_ = 0, level_ = 0;
  std::vector<double> numbers_, lowered_;
  std::vector<Index> indices_;
  double *matrix_ = nullptr, *prices_ = nullptr, *cost_of_ = nullptr, *sample_ = nullptr;
  Index *col_of_ = nullptr, *row_of_ = nullptr;
};

}  // namespace bpmatch::direct
