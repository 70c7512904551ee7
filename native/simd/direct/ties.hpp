// Matches rows along their tied best columns, without changing a price.
#pragma once

#include "simd/direct/matrix.hpp"

namespace bpmatch::simd::BPMATCH_ISA {
namespace {

inline constexpr Index kUnlisted = -2;

// Lists some of the row's best columns, and returns their count. They start at the diagonal, so
// that rows with many ties list different ones.
template <class T>
Index list_ties(Matrix<T>& m, Index i) {
  constexpr Index kBlock = 32;
  const T* costs = m.row(i);
  const Vec best = splat(m.values[i]);
  Index* const list = m.p.ties + i * kListedTies;
  const Index blocks = (m.p.cols + kBlock - 1) / kBlock;
  Index count = 0;
  for (Index step = 0, first = i / kBlock * kBlock; step < blocks && count < kListedTies; ++step) {
    if (first >= m.p.cols) first = 0;
    unsigned found = 0;
    for (Index col = first; col < std::min(first + kBlock, m.p.cols); col += kLanes) {
      const Vec cost = col < m.whole ? load(costs + col) : m.tail(costs);
      found |= equal(best - cost, load(m.p.prices + col)) << (col - first);
    }
    for (; found && count < kListedTies; found &= found - 1) {
      list[count++] = first + __builtin_ctz(found);
    }
    first += kBlock;
  }
  if (count < kListedTies) list[count] = kNone;
  return count;
}

// Without ties, the prices of reduce_columns(m) leave under two best columns a row.
template <class T>
bool has_ties(Matrix<T>& m) {
  constexpr Index kSample = 8;
  Index count = 0;
  for (Index k = 0; k < kSample; ++k) count += list_ties(m, k * m.p.rows / kSample);
  return count > 2 * kSample;
}

// Breadth-first searches over the listed ties. A step there reads a few columns, not a row.
template <class T>
void match_along_ties(Matrix<T>& m) {
  Index *const queue = m.p.visited, *const parents = m.p.settled, *const seen_by = m.p.waiting;
  for (Index i = 0; i < m.p.rows; ++i) {
    seen_by[i] = kNone;
    m.p.ties[i * kListedTies] = kUnlisted;
  }
  Index search = 0;  // a failed search keeps its number: nothing that it saw can be of use
  for (Index root = 0; root < m.p.rows; ++root) {
    if (m.p.col_of[root] != kNone) continue;
    Index end = kNone, size = 0;
    queue[size++] = root;
    for (Index next = 0; next < size && end == kNone; ++next) {
      const Index i = queue[next], *list = m.p.ties + i * kListedTies;
      if (list[0] == kUnlisted) list_ties(m, i);
      for (Index k = 0; k < kListedTies && list[k] != kNone && end == kNone; ++k) {
        const Index col = list[k];
        if (std::exchange(seen_by[col], search) == search) continue;
        parents[col] = i;
        if (m.p.row_of[col] == kNone) {
          end = col;
        } else {
          queue[size++] = m.p.row_of[col];
        }
      }
    }
    if (end == kNone) continue;
    m.p.taken[end] = kInfinity;
    for (Index col = end; col != kNone;) {
      const Index i = parents[col], former = m.p.col_of[i];
      m.match(i, col, m.row(i, col, 1)[col]);
      col = former;
    }
    ++search;
  }
}

}  // namespace
}  // namespace bpmatch::simd::BPMATCH_ISA
