// Shortest augmenting paths, by Dijkstra's algorithm on the candidates.
//
// Reaching a row relaxes its candidates, and queues the row itself at the distance of its bound:
// only if the search gets that far is the row read again. Prices then rise so that the path is
// tight. Invariant: no matched row's excess over its least value grows, and the root's becomes
// zero. Negative lengths, from ε or rounding, count as zero. A search settles each column at most
// once, and reads each row at most twice (from an index, a logarithmic number of times).
#pragma once

#include "auction/market.hpp"
#include "auction/twins.hpp"
#include "graph/cardinality.hpp"
#include "graph/heap.hpp"
#include "graph/search.hpp"
#include "runtime/prefetch.hpp"
#include "simd/scan.hpp"

namespace bpmatch {

template <class V>
class Paths {
 public:
  explicit Paths(Market<V>& market)
      : market_(market),
        distances_(market.cols),
        steps_(market.cols),
        offsets_(market.rows),
        depths_(market.rows),
        tied_(market.rows),
        twins_(market.rows),
        readings_(market.rows) {}

  // Call when columns have been freed other than by this class.
  void forget_free_columns() { free_known_ = false; }

  // Matches the free row, and returns the path's length: infinity if there is no path.
  // A free column within `slack` of the nearest will do.
  V augment(Index root, const V& slack) {
    begin();
    slack_ = slack;
    reach(root, -market_.least_value(root));
    const Offset suspicious = market_.scans + market_.rows / 16;
    for (Index col; (col = settle_next()) != kNone;) {
      if (target_ == kNone && market_.scans > suspicious && !may_be_feasible()) return limit_;
      reach_owner(col);
    }
    if (target_ == kNone) return limit_;
    raise_prices(searching() ? limit_ : level_);
    flip(target_);
    return limit_;
  }

  // One search from the floor to all the free columns priced above it, which raises the floor to
  // meet them. Returns false if there were none; otherwise there is at least one fewer.
  // A row's value may pass its bound by `grace` without the row being read: bids mend that sooner.
  bool raise_floor(const V& grace) {
    Index wanted = 0;
    V furthest{};
    for (Index col = 0; col < market_.cols; ++col) {
      if (market_.row_of[col] != kNone || !(market_.prices[col] > market_.floor)) continue;
      ++wanted;
      furthest = std::max(furthest, market_.prices[col] - market_.floor);
    }
    if (wanted == 0) return false;
    begin();
    to_all_ = true;
    grace_ = grace;
    for (Index col = 0; col < market_.cols; ++col) {
      const V excess = market_.prices[col] - market_.floor;
      if (excess <= furthest) offer(col, excess, kNone, V{});
    }
    limit_ = furthest + furthest;
    std::vector<Index> found;
    origins_.resize(market_.cols);
    for (Index col; Index(found.size()) < wanted && (col = settle_next()) != kNone;) {
      const Index from = steps_[col].row;
      origins_[col] = from == kNone ? col : origins_[market_.col_of[from]];
      if (market_.row_of[col] != kNone) {
        reach_owner(col);
      } else if (market_.prices[col] > market_.floor) {
        found.push_back(col);
      }
    }
    raise_prices(level_);
    const V old_floor = std::exchange(market_.floor, market_.floor + level_);
    for (const Index col : found) {
      // Paths from different origins are disjoint. An origin is free once its path is flipped.
      const Index origin = origins_[col];
      if (origin != col && market_.row_of[origin] == kNone) continue;
      flip(col);
      market_.row_of[origin] = kNone;
      market_.prices[origin] = old_floor;
    }
    for (const Index col : distances_.reached()) {
      V& price = market_.prices[col];
      const bool at_floor = market_.row_of[col] == kNone && steps_[col].row == kNone;
      if (at_floor || price < market_.floor) price = market_.floor;
    }
    forget_free_columns();
    return true;
  }

 private:
  struct Step {
    V cost;
    Index row;  // from which the column was reached
  };

  struct Reading {
    V offset;
    Offset search;
  };

  static constexpr Offset kVisitsPerReach = 4;  // with its heap work, against a bid
  // Among equal distances, a whole row is read after this share of a scan's work on candidates.
  static constexpr Offset kWorkPerTiedVisit = 400;

  bool searching() const { return level_ + slack_ < limit_; }

  // A search without an end reads every row several times, where one that ignores the costs need
  // not. That one is made once at most.
  bool may_be_feasible() {
    if constexpr (std::is_same_v<V, double>) {
      if (std::exchange(feasibility_known_, true) || market_.exit_cost || market_.source.indexed())
        return true;
      std::vector<Index> col_of = market_.col_of;
      return match_maximum(market_.source, col_of, market_.watch, kInfinity).rows.empty();
    }
    return true;
  }

  void begin() {
    distances_.clear();
    ++search_;
    settled_.clear();
    heap_.clear();
    level_rows_.clear();
    next_settled_ = next_level_row_ = 0;
    visits_since_read_ = 0;
    level_ = slack_ = grace_ = V{};
    limit_ = infinity<V>();
    target_ = kNone;
    to_all_ = false;
  }

  void offer(Index col, const V& through, Index row, const V& cost) {
    const V& distance = std::max(through, level_);
    if (!(distance < distances_[col] && distance < limit_)) return;
    distances_.lower(col, distance);
    steps_[col] = {cost, row};
    const Index owner = market_.row_of[col];
    if (owner != kNone && market_.large()) {
      market_.prefetch_row(owner);
      prefetch(&market_.cost_of[owner]);
      prefetch(&market_.sizes[owner]);
    }
    if (owner == kNone && !to_all_) {
      limit_ = distance;
      target_ = col;
    } else if (distance == level_) {
      settled_.push_back(col);
    } else {
      heap_.push({distance, col});
    }
  }

  void relax(Index i, const Index* cols, const V* costs, Index size) {
    const V offset = offsets_[i];
    const auto through = [&](Index k) { return costs[k] + market_.prices[cols[k]] + offset; };
    const auto closer = [&](Index k) {
      const V& distance = distances_[cols[k]];
      return through(k) < (distance < limit_ ? distance : limit_);
    };
    relax_closer(0, size, closer, [&](Index k) { offer(cols[k], through(k), i, costs[k]); });
  }

  void queue_bound(Index i, const V& bound) {
    if (bound == infinity<V>()) return;
    const V distance = bound + offsets_[i] + grace_;
    if (distance <= level_) {
      level_rows_.push_back(i);
    } else if (distance < limit_) {
      heap_.push({distance, ~i});
    }
  }

  void reach(Index i, const V& offset) {
    market_.visit(kVisitsPerReach);
    ++visits_since_read_;
    offsets_[i] = offset;
    depths_[i] = 0;
    relax(i, market_.candidates(i), market_.costs(i), market_.sizes[i]);
    if (!market_.complete()) queue_bound(i, market_.bounds[i]);
  }

  void reach_owner(Index col) {
    const Index i = market_.row_of[col];
    reach(i, level_ - (market_.cost_of[i] + market_.prices[col]));
  }

  // The next column in order of distance, or kNone when none is nearer than limit_.
  Index settle_next() {
    while (searching()) {
      const bool columns_wait = next_settled_ < settled_.size();
      if (next_level_row_ < level_rows_.size() &&
          (!columns_wait || visits_since_read_ * kWorkPerTiedVisit > market_.source.scan_work())) {
        look_beyond_bound(level_rows_[next_level_row_++]);
      } else if (columns_wait) {
        return settled_[next_settled_++];
      } else if (heap_.empty() || !(heap_.top().distance < limit_)) {
        break;
      } else {
        const auto entry = heap_.pop();
        if (entry.node >= 0 && entry.distance != distances_[entry.node]) continue;
        level_ = entry.distance;
        if (entry.node >= 0) {
          settled_.push_back(entry.node);
        } else {
          level_rows_.push_back(~entry.node);
        }
      }
    }
    return kNone;
  }

  // First tries fresh candidates, unless those have failed this row before; then looks further.
  void look_beyond_bound(Index i) {
    const Reading& last = readings_[twins_.leader(i)];
    if (last.search == search_ && last.offset <= offsets_[i]) return;
    visits_since_read_ = 0;
    if (depths_[i]++ == 0 && !tied_[i]) {
      market_.scan({&i, 1}, std::exchange(scanned_in_, search_) == search_);
      relax(i, market_.candidates(i), market_.costs(i), market_.sizes[i]);
      const V& bound = market_.bounds[i];
      tied_[i] = bound <= market_.offer(i).best;
      if (!tied_[i]) return queue_bound(i, bound);
    }
    if (!searching()) return;
    ++market_.scans;
    const Offset wanted = Offset(kCandidates) << std::min(2 * depths_[i] - 1, 32);
    if (market_.source.indexed() && wanted < market_.source.cols / 8) {
      return relax_more(i, Index(wanted));
    }
    relax_whole(i);
  }

  void relax_more(Index i, Index wanted) {
    std::vector<Index> cols(wanted);
    std::vector<V> costs(wanted);
    Shortlist<V> list{cols.data(), costs.data(), wanted, 0, V{}};
    market_.source.scan({&i, 1}, market_.prices.data(), market_.scratch[0], &list);
    market_.watch.tick(market_.source.scan_work() * (wanted / kCandidates));
    relax(i, list.cols, list.costs, list.size);
    queue_bound(i, list.bound);
  }

  void relax_whole(Index i) {
    const Row<V> row = market_.source.row(i, market_.scratch[0]);
    market_.watch.tick(row.size + market_.source.scan_work());
    if constexpr (std::is_same_v<V, double>) twins_.note(i, row, market_.source);
    readings_[twins_.leader(i)] = {offsets_[i], search_};
    const auto relax_entry = [&](Index k) {
      if (row.costs[k] == infinity<V>()) return;
      offer(row.col(k), row.costs[k] + market_.prices[row.col(k)] + offsets_[i], i, row.costs[k]);
    };
    // Free columns go first: each lowers the limit, and so spares the heap the columns beyond it.
    if (!row.cols && !to_all_) for_free_columns(relax_entry);
    if (!searching()) return;
    if constexpr (std::is_same_v<V, double>) {
      if (!row.cols) {
        std::vector<Index>& picks = market_.scratch[0].picks;
        if (Index(picks.size()) < row.size) picks.resize(row.size);
        const Index count =
            BPMATCH_DISPATCH(pick_closer)(row.costs, market_.prices.data(), distances_.data(),
                                          row.size, offsets_[i], limit_, picks.data());
        std::for_each_n(picks.begin(), count, relax_entry);
        market_.visits += count / kCandidates;
        return;
      }
    }
    for (Index k = 0; k < row.size; ++k) relax_entry(k);
  }

  template <class Use>
  void for_free_columns(Use&& use) {
    if (!free_known_) {
      free_.resize(market_.source.cols);
      std::iota(free_.rbegin(), free_.rend(), 0);
      free_known_ = true;
    }
    for (std::size_t k = free_.size(); k-- > 0 && searching();) {
      if (free_[k] < market_.source.cols && market_.row_of[free_[k]] == kNone) {
        use(free_[k]);
      } else {
        free_[k] = free_.back();
        free_.pop_back();
      }
    }
  }

  void raise_prices(const V& reached) {
    for (const Index col : settled_) market_.prices[col] += reached - distances_[col];
  }

  // Walks back to a free row, or to a column reached straight from the floor.
  void flip(Index col) {
    while (col != kNone && steps_[col].row != kNone) {
      const Step& step = steps_[col];
      const Index former = market_.col_of[step.row];
      market_.match(step.row, col, step.cost);
      col = former;
    }
  }

  Market<V>& market_;
  Distances<V> distances_;
  LargeVector<Step> steps_;
  std::vector<V> offsets_;   // a reached row's distance, less its value
  std::vector<int> depths_;  // how often this search has looked beyond the row's bound
  std::vector<char> tied_;   // the row's least value has more columns than its list holds
  Twins twins_;
  std::vector<Reading> readings_;       // the latest whole one of each leader of twins
  Offset search_ = 0, scanned_in_ = 0;  // the latter is the last search that made a scan
  std::vector<Index> settled_, level_rows_, origins_, free_;
  Heap<Reached<V>> heap_;  // of columns, and of ~row for a row's bound
  std::size_t next_settled_ = 0, next_level_row_ = 0;
  Offset visits_since_read_ = 0;
  V level_{};  // the distance being settled
  V slack_{}, grace_{};
  V limit_{};  // the distance of the nearest free column yet
  Index target_ = kNone;
  bool to_all_ = false, free_known_ = false, feasibility_known_ = false;
};

}  // namespace bpmatch
