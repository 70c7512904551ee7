// Invariant: every matched row's pair has its least cost + price, and in a rectangular problem the
// free columns have price zero. A search settles a new column at each step, so the whole takes at
// most rows² steps of one vectorised sweep each.
#include "simd/direct.hpp"

#include "simd/direct/columns.hpp"
#include "simd/direct/search.hpp"
#include "simd/direct/start.hpp"

namespace bpmatch::simd::BPMATCH_ISA {
namespace {

template <class T>
bool solve(Matrix<T>& m) {
  for (Index col = 0; col < m.p.padded; ++col) {
    m.p.row_of[col] = kNone;
    m.p.prices[col] = m.p.taken[col] = 0;
  }
  const bool square = m.p.rows == m.p.cols && m.p.exit_cost == kInfinity;
  const bool thorough = square && !m.p.only_easy;
  const bool capped = (square || m.p.only_easy) && looks_capped(m);
  if (capped && m.p.only_easy) m.most_sweeps *= 3;
  if (!(thorough && !capped ? reduce_columns(m) : take_cheapest(m, m.p.only_easy && !capped)))
    return false;
  if (thorough && m.p.rows >= kLeastRowsForTies && has_ties(m)) match_along_ties(m);
  Index free = 0;
  for (Index i = 0; i < m.p.rows; ++i) {
    m.p.waiting[free] = i;
    free += m.p.col_of[i] == kNone && m.p.best_costs[i] < m.p.exit_cost;
  }
  // In a square problem, the searches for f rows take about f²/2 m.sweeps; bids at best halve f.
  const auto hopeless = [&](Offset count) { return thorough && count * count / 2 > m.most_sweeps; };
  if (hopeless(free / 2) || hopeless(free = bid(m, free))) return false;
  const Offset before = m.sweeps;
  for (Index done = 0; done < free; ++done) {
    // Late searches are the longest, but near the end it is better to go on than to start anew.
    const Offset spent = m.sweeps - before, wanted = spent * std::min(free, 2 * (free - done));
    if (wanted > m.most_sweeps * done || spent > 2 * m.most_sweeps) return false;
    if (!augment(m, m.p.waiting[done])) return false;
  }
  return true;
}

}  // namespace

Offset solve_direct(const DirectProblem& problem) {
  const auto run = [](auto matrix) { return solve(matrix) ? matrix.sweeps : 0; };
  return problem.floats ? run(Matrix<float>(problem)) : run(Matrix<double>(problem));
}

}  // namespace bpmatch::simd::BPMATCH_ISA
