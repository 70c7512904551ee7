// The optimum for points on a line, where a cost is convex in the difference of two coordinates.
//
// Some optimum keeps the order of both sides. A free point has the pairs before it on its left, and
// the others on its right, or a pair would gain by taking it. So, in the merged order of both
// sides, an optimum is a series of free points and *chains*: shortest runs with as many rows as
// columns, paired in order. One chain at most ends at each place, so a single sweep finds the best
// series. After sorting it is linear for plain distances; squares cost each chain's length too.
#pragma once

#include <cmath>
#include <optional>
#include <span>
#include <vector>

#include "numbers/precision.hpp"
#include "runtime/watch.hpp"

namespace bpmatch {

// A problem to minimise. To maximise, the scale is negative, `y` falls and there is no threshold.
struct Line {
  std::span<const double> x, y;  // rising; x is no longer than y, and not empty
  bool squared;
  double scale;
  double threshold;  // infinity for none

  Index rows() const { return Index(x.size()); }
  Index cols() const { return Index(y.size()); }

  double cost(Index i, Index j) const {
    const double length = x[i] - y[j];
    return scale * (squared ? length * length : std::abs(length));
  }
};

// Sums along a chain are kept to twice the precision of a double, so that a million steps lose less
// than one rounding.
inline Total operator+(Total a, const Total& b) {
  a.add(b.sum);
  a.lost += b.lost;
  return a;
}
inline Total operator-(const Total& a) { return {-a.sum, -a.lost}; }
inline Total operator-(const Total& a, const Total& b) { return a + -b; }
inline double rounded(const Total& a) { return a.sum + a.lost; }

// Each row's column, or kNone. Nothing, if time is up or the chains are too long to pay.
std::optional<std::vector<Index>> pair_on_line(const Line& line, Watch& watch);

struct LineDuals {
  std::vector<double> rows, cols;
  bool proven;  // they hold for all pairs, to the precision of docs/guarantees.md
};

// For pairs that keep the order of both sides. O(rows + cols).
LineDuals duals_on_line(const Line& line, std::span<const Index> col_of);

}  // namespace bpmatch
