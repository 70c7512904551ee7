// The state that ε-scaling and augmenting paths share: prices, a matching, and each row's
// candidates. Rows are the smaller side, and a row's value for a column is cost + price.
//
// Invariant: a column that is not among a row's candidates has a value of at least the row's bound.
// Prices only rise, so a bound stays true, and a row is scanned again only when it is reached.
//
// A threshold gives row i a private column, cols + i, at that cost: its way out. Where columns
// outnumber rows, an optimum leaves its free columns at the lowest price, the floor.
#pragma once

#include <numeric>
#include <optional>

#include "auction/offer.hpp"
#include "costs/shortlist.hpp"
#include "numbers/wide.hpp"
#include "runtime/large_vector.hpp"
#include "runtime/prefetch.hpp"
#include "runtime/team.hpp"
#include "runtime/watch.hpp"

namespace bpmatch {

// Candidates a row. Anything from 16 to 24 is about as fast: longer lists need fewer scans.
inline constexpr Index kCandidates = 20;

template <class V>
class Market {
 public:
  Market(Source<V>& from, const std::optional<V>& way_out, Team& threads, Watch& clock)
      : source(from),
        team(threads),
        watch(clock),
        exit_cost(way_out),
        rows(from.rows),
        cols(from.cols + (way_out ? rows : 0)),
        prices(cols),
        row_of(cols, kNone),
        col_of(rows, kNone),
        cost_of(rows),
        bounds(rows),
        sizes(rows),
        scratch(team.size()),
        capacity_(std::clamp(from.longest_row(), 1, kCandidates)),
        stride_((capacity_ + way_out.has_value() + kPadded) & ~Index(kPadded)),
        cols_(Offset(rows) * stride_),
        costs_(Offset(rows) * stride_) {}

  const Index* candidates(Index i) const { return cols_.data() + Offset(i) * stride_; }
  Index stride() const { return stride_; }
  const V* costs(Index i) const { return costs_.data() + Offset(i) * stride_; }

  Offer<V> offer(Index i) const { return offer(i, prices.data()); }
  Offer<V> offer(Index i, const V* at) const {
    const Index* candidate = candidates(i);
    const V* cost = costs(i);
    if constexpr (kPadded) {
      return best_two(cost, candidate, at, stride_);
    } else {
      return best_two(cost, candidate, at, sizes[i]);
    }
  }

  // Whether every row's candidates are all its pairs, so that no bound need be read.
  bool complete() const { return complete_; }

  // Whether the candidates are too many for the cache, so that prefetching pays.
  bool large() const { return rows > kMostRowsInCache; }

  void prefetch_row(Index i) const {
    prefetch_lines(candidates(i), stride_);
    prefetch_lines(costs(i), stride_);
    if (!complete_) prefetch(&bounds[i]);
  }

  // No column has a lower value for the row: its dual.
  V least_value(Index i) const { return std::min(offer(i).best, bounds[i]); }

  V matched_value(Index i) const { return cost_of[i] + prices[col_of[i]]; }

  // Gives the column to the row. The caller sees to its former owner.
  void match(Index i, Index col, const V& cost) {
    row_of[col] = i;
    col_of[i] = col;
    cost_of[i] = cost;
  }

  void release(Index i) {
    row_of[col_of[i]] = kNone;
    col_of[i] = kNone;
  }

  void release_all() {
    std::ranges::fill(row_of, kNone);
    std::ranges::fill(col_of, kNone);
  }

  // Gives each free row a free column of its least value, if it has one.
  void match_tight_pairs() {
    for (Index i = 0; i < rows; ++i) {
      const V least = least_value(i);
      for (Index k = 0; k < sizes[i] && col_of[i] == kNone; ++k) {
        const Index col = candidates(i)[k];
        if (costs(i)[k] + prices[col] == least && row_of[col] == kNone) match(i, col, costs(i)[k]);
      }
      visit();
    }
  }

  std::vector<Index> free_rows() const {
    std::vector<Index> found;
    for (Index i = 0; i < rows; ++i) {
      if (col_of[i] == kNone) found.push_back(i);
    }
    return found;
  }

  // Chooses the candidates of these rows afresh. The outcome does not depend on the threads.
  // `repeat` says that the prices are those of the last scan.
  void scan(std::span<const Index> which, bool repeat = false) {
    const Index count = Index(which.size());
    if ((scans_since_reprice_ += count) > rows / kRepricesPerPass) reprice();
    const bool shared = source.expect_scans(count, prices.data(), repeat);
    const Offset work = std::max<Offset>(source.scan_work(), 1);
    const Index most = Index(std::clamp<Offset>(kMostTaskWork / work, 1, kMostTaskRows));
    const Index least = Index(std::clamp<Offset>(kLeastTaskWork / work, 1, most));
    const Index step = shared ? std::clamp(count / (2 * team.size()), least, most) : most;
    const auto task = [&](Index part, int worker) {
      const auto some = which.subspan(part * step, std::min(step, count - part * step));
      scan_some(some, prices.data(), scratch[worker]);
      if (worker == 0) watch.tick(work * Offset(some.size()));
    };
    const Index parts = (count + step - 1) / step;
    scans += count;
    if (shared && scans * work >= kWorkWorthThreads) {
      team.run(parts, std::cref(task));
    } else {
      for (Index part = 0; part < parts; ++part) task(part, 0);
    }
  }

  // Scans a few rows at prices that are no lower than those last repriced. Counts no work.
  void scan_some(std::span<const Index> which, const V* at, Scratch<V>& room) {
    Shortlist<V> lists[kMostTaskRows];
    for (std::size_t k = 0; k < which.size(); ++k) {
      const Offset first = Offset(which[k]) * stride_;
      lists[k] = {cols_.data() + first, costs_.data() + first, capacity_, 0, V{}};
    }
    room.wants_least = least_ != nullptr;
    source.scan(which, at, room, lists);
    for (std::size_t k = 0; k < which.size(); ++k) {
      Shortlist<V>& list = lists[k];
      if (exit_cost) {
        list.cols[list.size] = source.cols + which[k];
        list.costs[list.size++] = *exit_cost;
      }
      if constexpr (kPadded) {
        std::fill(list.cols + list.size, list.cols + stride_, list.cols[0]);
        std::fill(list.costs + list.size, list.costs + stride_, kInfinity);
      }
      sizes[which[k]] = list.size;
      bounds[which[k]] = list.bound;
      if (least_) least_[which[k]] = list.least;
    }
  }

  // Also writes each row's least cost to `least`, or NaN where the source cannot tell cheaply.
  void scan_all(double* least = nullptr) {
    std::vector<Index> all(rows);
    std::iota(all.begin(), all.end(), 0);
    scans_since_reprice_ = rows;
    least_ = least;
    scan(all);
    least_ = nullptr;
  }

  void reprice() {
    source.reprice(prices.data());
    scans_since_reprice_ = 0;
  }

  // The work so far, in reads of one matrix entry. It steers the solver, as time must not.
  Offset work() const { return scans * scan_work_ + visits * visit_work(); }
  Offset visit_work() const {
    return stride_ * kCandidateWork * (std::is_same_v<V, double> ? 1 : 8);
  }

  void visit(Offset count = 1) {
    visits += count;
    watch.tick(count * visit_work());
  }

  Source<V>& source;
  Team& team;
  Watch& watch;
  const std::optional<V> exit_cost;
  const Index rows, cols;
  V floor{};
  LargeVector<V> prices;
  LargeVector<Index> row_of;
  std::vector<Index> col_of;
  std::vector<V> cost_of;  // of each row's pair
  std::vector<V> bounds;
  std::vector<Index> sizes;
  std::vector<Scratch<V>> scratch;  // by worker
  Offset scans = 0;                 // of whole rows
  Offset visits = 0;                // to a row's candidates

 private:
  // Lists of one even length are quicker to loop over, but only a double can add infinity.
  static constexpr bool kPadded = std::is_same_v<V, double>;
  static constexpr Offset kCandidateWork = 6;  // 2 ns a candidate, against 0.3 ns an entry
  static constexpr Offset kWorkWorthThreads = 1'500'000;  // a thread's start and end take 0.3 ms
  static constexpr Offset kLeastTaskWork = 2000;          // handing over a task takes 0.3 µs
  static constexpr Offset kMostTaskWork = 50'000'000;     // keeps Ctrl-C prompt
  static constexpr Index kMostRowsInCache = 4000;         // 1 MB of candidates
  static constexpr Index kMostTaskRows = 32;
  static constexpr Index kRepricesPerPass = 2;

  template <class T>
  static void prefetch_lines(const T* from, Index count) {
    for (Index k = 0; k < count; k += 64 / sizeof(T)) prefetch(from + k);
    prefetch(from + count - 1);
  }

  const Index capacity_, stride_;
  const Offset scan_work_ = source.scan_work();
  const bool complete_ = source.longest_row() <= capacity_;
  LargeVector<Index> cols_;
  LargeVector<V> costs_;
  Offset scans_since_reprice_ = 0;
  double* least_ = nullptr;
};

}  // namespace bpmatch
