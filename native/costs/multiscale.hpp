// The multiscale start for a dense matrix: initial prices from the optimum of a smaller problem.
//
// Solving a simplified problem, and starting from its solution, is the idea of Mérigot, "A
// Multiscale Approach to Optimal Transport" (2011). That paper simplifies a set of points in the
// plane by Lloyd's algorithm. Here there are only costs, so a level has these three steps:
//
// 1. Coarsen. Each side is divided into cells of similar nodes, and the coarse matrix holds the
//    costs between one representative of each cell (costs/representatives.hpp).
// 2. Solve. The caller solves the coarse problem, usually from a multiscale start of its own.
// 3. Lift. Every column is priced by what the coarse rows would bid for it.
//
// If there are far more rows than columns, every column is kept and the rows are just sampled. The
// coarse prices then need no lifting.
//
// The prices have the large-scale shape of the optimal ones, which an auction or a simplex builds
// up only slowly. Any prices lead to the same optimum, so they affect only the time. A level reads
// about a quarter of the rows twice, and the next level has a sixteenth of the entries.
//
// The auction and the flow solver both use it. _methods/multiscale.py does the same for points.
#pragma once

#include <functional>

#include "costs/representatives.hpp"
#include "runtime/monitor.hpp"

namespace bpmatch {

// The dual solution of a coarse problem. Both vectors are empty if it was not solved.
struct CoarseDuals {
  std::vector<double> row_values;  // the cost + price at which each row is matched
  std::vector<double> col_prices;
};

// What the multiscale start needs from the solver that it serves.
struct CoarseSolver {
  std::function<CoarseDuals(Source<double>& costs, const Representatives& nodes)> solve;
  FullyMatched fully_matched;
  // The coarse rows bid in kBidGroups groups, and a column's price is the highest bid of the group
  // with this rank, where 0 is the highest. A price that is too low is corrected by a few bids, but
  // one that is too high only by raising all the others. So it pays to aim low, and a later rank
  // does that most where the coarse rows are far apart and the estimate is poor.
  Index bid_rank;
  // Whether the solver has already found that the rows are similar. If not, that is tested here.
  bool knows_rows_are_similar;
  // Whether to take a plain sample of the nodes, which then have no cells. If rows have no
  // neighbours, the centres of cells are a biased sample, and give prices that are too high.
  bool samples_nodes = false;
};

inline constexpr Index kBidGroups = 8;

// A price for each column of a source with dense rows. Empty if the problem is too small, if its
// rows are not similar, or if the coarse problem is not solved. The steps of the coarse solves stay
// out of the path.
std::vector<double> multiscale_prices(const Source<double>& source, const CoarseSolver& solver,
                                      ThreadTeam& team, Monitor& monitor);

}  // namespace bpmatch
