// The k best assignments of the rows, by Murty's partition, for any number type.
//
// Invariant: the queued children partition the assignments that are not yet listed and could still
// be among the k best, and no child's key exceeds its best total. A child enters with a lower
// bound, and is searched only when that comes first. Each listed assignment costs two passes over
// its unfixed rows, at most one search for each of them, and O(rows + cols) memory.
#pragma once

#include <deque>
#include <queue>
#include <tuple>

#include "ranking/subproblem.hpp"

namespace bpmatch::ranking {

template <class V>
class Murty {
 public:
  // `col_of` must be optimal, as `prices` prove. The source has no more rows than columns.
  Murty(const Source<V>& source, std::vector<Index> col_of, std::vector<V> prices, Watch& watch)
      : reader_(source, watch), detour_(reader_, source.cols), watch_(watch) {
    std::vector<Index> row_of(source.cols, kNone);
    for (Index i = 0; i < source.rows; ++i) row_of[col_of[i]] = i;
    listed_.push_back({V{},
                       std::move(col_of),
                       std::move(row_of),
                       std::move(prices),
                       std::vector<Index>(source.rows),
                       {}});
  }

  // Up to k subproblems, whose assignments are the best in order. Call it once.
  std::deque<Subproblem<V>> list(std::size_t k) {
    wanted_ = k - 1;
    if (wanted_ > 0) partition();
    // Each child leaves the queue at most twice, and only listing one adds others.
    while (listed_.size() < k && !children_.empty()) {
      const Child next = children_.top();
      children_.pop();
      const Subproblem<V>& parent = listed_[next.parent];
      const V limit = next.searched ? infinity<V>() : room_above(parent);
      const V length = detour_.search(parent, next.row, limit);
      if (length == infinity<V>()) continue;
      const V excess = parent.excess + length;
      if (!next.searched) {
        lowest_.push(excess);
        if (lowest_.size() > wanted_) lowest_.pop();
        if (!children_.empty() && children_.top().key < excess) {
          children_.push({excess, true, next.parent, next.row});
          continue;
        }
      }
      listed_.push_back(detour_.child(parent, next.row));
      if (listed_.size() < k) partition();
    }
    return std::move(listed_);
  }

 private:
  // A searched child keeps only its total: the few that are listed are searched again.
  struct Child {
    V key;
    bool searched;
    std::size_t parent;
    Index row;

    // Whether this comes later. Among equal keys a searched child is first, as it ends a round.
    bool operator<(const Child& other) const {
      if (!(key == other.key)) return other.key < key;
      return std::tuple(searched, parent, row) <
             std::tuple(other.searched, other.parent, other.row);
    }
  };

  // A child that adds this much to its parent's total, or more, is not needed.
  V room_above(const Subproblem<V>& parent) const {
    return lowest_.size() < wanted_ ? infinity<V>() : lowest_.top() - parent.excess;
  }

  // By row, the least that its child adds: the cheapest way out of the row, and into its column.
  std::vector<V> lower_bounds(const Subproblem<V>& sub) {
    const V none = infinity<V>();
    std::vector<V> out(sub.col_of.size(), none), into(sub.row_of.size(), none);
    if (const auto spare = std::ranges::find(sub.row_of, kNone); spare != sub.row_of.end()) {
      const V floor = sub.prices[spare - sub.row_of.begin()];
      for (const Index j : sub.col_of) into[j] = sub.prices[j] - floor;
    }
    watch_.tick(Offset(into.size()));
    std::vector<Index> col_rank(into.size(), Index(out.size()));
    for (std::size_t i = 0; i < out.size(); ++i) col_rank[sub.col_of[i]] = sub.rank[i];
    for (Index i = 0; i < Index(out.size()); ++i) {
      const Index rank = sub.rank[i];
      if (rank == kNone) continue;
      V least = none;
      const auto lower = [&](Index j, const V& step) { return step < std::max(least, into[j]); };
      reader_.alternatives(sub, i, lower, [&](Index j, const V& step) {
        if (step < least && col_rank[j] >= rank) least = step;
        if (step < into[j] && col_rank[j] <= rank) into[j] = step;
      });
      out[i] = least;
    }
    for (std::size_t i = 0; i < out.size(); ++i) {
      const V& last = into[sub.col_of[i]];
      out[i] = out[i] == none || last == none ? none : out[i] + last;
    }
    return out;
  }

  // Queues the children of the newest subproblem. The promising ones get the highest ranks, so
  // that most of their rows are fixed, and the subproblems that are listed shrink fast.
  void partition() {
    Subproblem<V>& sub = listed_.back();
    std::vector<V> bounds = lower_bounds(sub);
    const V room = room_above(sub);
    std::vector<Index> rows;
    for (Index i = 0; i < Index(bounds.size()); ++i) {
      if (bounds[i] < room) rows.push_back(i);
      sub.rank[i] = kNone;
    }
    std::ranges::stable_sort(rows, [&](Index a, Index b) { return bounds[b] < bounds[a]; });
    for (Index rank = 0; rank < Index(rows.size()); ++rank) sub.rank[rows[rank]] = rank;
    bounds = lower_bounds(sub);
    for (const Index i : rows) {
      if (bounds[i] < room) children_.push({sub.excess + bounds[i], false, listed_.size() - 1, i});
    }
  }

  Reader<V> reader_;
  Detour<V> detour_;
  Watch& watch_;
  std::size_t wanted_ = 0;  // besides the optimum
  std::deque<Subproblem<V>> listed_;
  std::priority_queue<Child> children_;
  std::priority_queue<V> lowest_;  // the `wanted_` lowest excesses that searches have found
};

}  // namespace bpmatch::ranking
