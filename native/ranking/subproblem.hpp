// One cell of Murty's partition, and the search that finds its best assignment from its parent's.
//
// Invariant: among the rows that are not fixed, each row's column has the least cost + price of
// those it may take, and the unmatched columns share the lowest price. So banning a row's pair
// costs one shortest path, from that row to the column that it gave up. A path that reaches an
// unmatched column may go on from any other column, which it leaves unmatched instead; no dummy
// rows are stored. A search reads each row at most once, and stops at a given distance.
#pragma once

#include <algorithm>
#include <utility>
#include <vector>

#include "costs/source.hpp"
#include "graph/heap.hpp"
#include "graph/search.hpp"
#include "runtime/watch.hpp"

namespace bpmatch::ranking {

// A subproblem with its best assignment. Its children ban one row's pair each, and fix the pairs
// of all rows of lower rank.
template <class V>
struct Subproblem {
  V excess;  // of its total over the optimum's
  std::vector<Index> col_of, row_of;
  std::vector<V> prices;
  std::vector<Index> rank;                      // by row; kNone if fixed already
  std::vector<std::pair<Index, Index>> banned;  // sorted (row, column) pairs

  // Whether the child that bans a pair of the row of rank `least` may move this column.
  bool movable(Index col, Index least) const {
    return row_of[col] == kNone || rank[row_of[col]] >= least;
  }
};

// Reads a subproblem's pairs with their reduced costs.
template <class V>
class Reader {
 public:
  Reader(const Source<V>& source, Watch& watch)
      : source_(source), watch_(watch), is_banned_(source.cols) {}

  // Calls use(column, reduced cost) for each allowed pair of row i but its chosen one, unless
  // may_matter(column, reduced cost), which should be cheap, has ruled it out beforehand.
  template <class Test, class Use>
  void alternatives(const Subproblem<V>& sub, Index i, Test may_matter, Use use) {
    const Row<V> row = source_.row(i, scratch_);
    watch_.tick(row.size + source_.scan_work());
    const Index own = sub.col_of[i];
    const auto place =
        row.cols ? std::lower_bound(row.cols, row.cols + row.size, own) - row.cols : own;
    const V level = row.costs[place] + sub.prices[own], forbidden = infinity<V>();
    const auto first = std::lower_bound(sub.banned.begin(), sub.banned.end(), std::pair(i, 0));
    const auto mark = [&](char banned) {
      is_banned_[own] = banned;
      for (auto ban = first; ban != sub.banned.end() && ban->first == i; ++ban) {
        is_banned_[ban->second] = banned;
      }
    };
    mark(true);
    const auto step = [&](Index k) { return row.costs[k] + sub.prices[row.col(k)] - level; };
    const auto is_allowed = [&](Index k) { return !(row.costs[k] == forbidden); };
    relax_closer(
        0, row.size, [&](Index k) { return is_allowed(k) && may_matter(row.col(k), step(k)); },
        [&](Index k) {
          if (!is_banned_[row.col(k)]) use(row.col(k), step(k));
        });
    mark(false);
  }

 private:
  const Source<V>& source_;
  Watch& watch_;
  Scratch<V> scratch_;
  std::vector<char> is_banned_;
};

// Dijkstra's search for one child.
template <class V>
class Detour {
 public:
  Detour(Reader<V>& reader, Index cols) : reader_(reader), distance_(cols), before_(cols) {}

  // What banning `row`'s pair adds to the total; infinity unless that is below `limit`.
  V search(const Subproblem<V>& parent, Index row, const V& limit) {
    distance_.clear();
    queue_.clear();
    const Index target = parent.col_of[row], least = parent.rank[row];
    V radius = limit;
    const auto leave = [&](Index from, const V& start) {
      return [&, from, start](Index j, const V& step) {
        // Rounding can make a step negative, which could reopen a column and close a loop.
        const V through = start + std::max(step, V{});
        if (!(through < radius && through < distance_[j]) || !parent.movable(j, least)) return;
        distance_.lower(j, through);
        before_[j] = from;
        if (j == target) {
          radius = through;
        } else if (from == kNone || parent.row_of[from] != kNone || parent.row_of[j] != kNone) {
          queue_.push({through, j});
        }
      };
    };
    const auto closer = [&](const V& start) {
      return [&, start](Index j, const V& step) {
        return start + step < std::min(radius, distance_[j]);
      };
    };
    reader_.alternatives(parent, row, closer(V{}), leave(kNone, V{}));
    // Distances are settled in rising order, so each column is expanded at most once.
    for (bool met_unmatched = false; !queue_.empty() && queue_.top().first < radius;) {
      const auto [distance, col] = queue_.pop();
      if (distance_[col] < distance) continue;
      const auto reach = leave(col, distance);
      if (parent.row_of[col] != kNone) {
        reader_.alternatives(parent, parent.row_of[col], closer(distance), reach);
      } else if (!std::exchange(met_unmatched, true)) {
        for (Index j = 0; j < Index(before_.size()); ++j) {
          reach(j, parent.prices[j] - parent.prices[col]);
        }
      }
    }
    return distance_[target];
  }

  // The child that the last search found.
  Subproblem<V> child(const Subproblem<V>& parent, Index row) const {
    const Index target = parent.col_of[row];
    const V length = distance_[target];
    Subproblem<V> sub = parent;
    sub.excess = parent.excess + length;
    for (const Index j : distance_.reached()) {
      if (distance_[j] < length) sub.prices[j] = sub.prices[j] + (length - distance_[j]);
    }
    for (Index j = target; j != kNone; j = before_[j]) {
      const Index taker = before_[j] == kNone ? row : parent.row_of[before_[j]];
      sub.row_of[j] = taker;
      if (taker != kNone) sub.col_of[taker] = j;
    }
    for (Index& rank : sub.rank) rank = rank < parent.rank[row] ? kNone : 0;
    const std::pair ban(row, target);
    sub.banned.insert(std::ranges::lower_bound(sub.banned, ban), ban);
    std::erase_if(sub.banned, [&](const auto& pair) { return sub.rank[pair.first] == kNone; });
    return sub;
  }

 private:
  Reader<V>& reader_;
  Distances<V> distance_;
  std::vector<Index> before_;  // the column whose row takes this one; kNone for the first row
  Heap<std::pair<V, Index>> queue_;
};

}  // namespace bpmatch::ranking
