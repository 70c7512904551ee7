// Each row's cheapest arcs when it was last scanned, and a bound on cost + price for all its
// others.
//
// Prices may fall here. A bound stays true if it falls as far as any price has since the scan.
#pragma once

#include <algorithm>
#include <type_traits>

#include "flow/network.hpp"
#include "numbers/wide.hpp"

namespace bpmatch::flow {

template <class V>
class Candidates {
 public:
  struct Wanted {
    Index row, count;
  };

  Candidates(Source<V>& source, const Network& net, const V& toll, Team& team, Watch& watch)
      : source_(source),
        net_(net),
        toll_(toll),
        team_(team),
        watch_(watch),
        lists_(net.rows),
        scratch_(team.size()),
        sparse_(source.row(0, scratch_[0]).cols != nullptr) {}

  // For a row that has about so many arcs beyond its first. The more rows there are to a column,
  // the better its price is known, and the fewer arcs come into question.
  Wanted list_for(Index row, double further) const {
    const double usual =
        kShortestList + kLongerIfSquare * std::min(1.0, double(net_.cols) / net_.rows);
    const double count = source_.longest_row() < kShortRow ? kShortRow : usual + 2 * further;
    return {row, Index(std::min<double>(count, net_.cols))};
  }

  // A sparse row may be taken whole.
  Wanted first_list(Index row, double further, bool whole_if_sparse) {
    if (!sparse_) return list_for(row, further);
    const Index size = source_.row(row - net_.first_row, scratch_[0]).size;
    return whole_if_sparse || size < kShortRow ? Wanted{row, std::max(size, 1)}
                                               : list_for(row, further);
  }

  // Calls visit(col, cost) for the listed arcs of a row or a filler, and the one to its hub.
  template <class Visit>
  void each(Index row, Visit&& visit) const {
    if (!net_.is_filler(row)) each_listed(row, visit);
    each_free(row, visit);
  }

  // The same for the arcs that are no pair.
  template <class Visit>
  void each_free(Index row, Visit&& visit) const {
    if (net_.is_filler(row)) {
      visit(net_.filled_by(row), V{});
      visit(net_.col_hub, V{});
    } else if (net_.spare(row) > 0) {
      visit(net_.row_hub, toll_);
    }
  }

  std::span<const Index> listed_cols(Index row) const {
    return {cols_.data() + list_of(row).first, std::size_t(list_of(row).size)};
  }
  const V* listed_costs(Index row) const { return costs_.data() + list_of(row).first; }

  template <class Visit>
  void each_listed(Index row, Visit&& visit) const {
    const List& list = list_of(row);
    for (Offset k = list.first, end = k + list.size; k < end; ++k) visit(cols_[k], costs_[k]);
  }

  // Calls visit(col, cost) for all the allowed pairs of a row, while it returns true.
  template <class Visit>
  bool each_allowed(Index row, Visit&& visit) {
    const Row<V> entries = source_.row(row - net_.first_row, scratch_[0]);
    watch_.tick(entries.size + source_.scan_work());
    const V forbidden = infinity<V>();
    for (Index k = 0; k < entries.size; ++k) {
      if (!(entries.costs[k] == forbidden || visit(entries.col(k), entries.costs[k]))) return false;
    }
    return true;
  }

  bool complete(Index row) const { return net_.is_filler(row) || list_of(row).complete; }

  bool whole() const { return whole_; }
  bool sparse() const { return sparse_; }

  // For an incomplete list, at the prices last seen.
  V bound(Index row) const { return list_of(row).bound + drift_; }

  void see(const V* prices) {
    if (seen_.empty()) seen_.assign(prices, prices + net_.cols);
    V least = prices[0] - seen_[0];
    for (Index col = 0; col < net_.cols; ++col) {
      least = std::min(least, prices[col] - seen_[col]);
      seen_[col] = prices[col];
    }
    drift_ += least;
    if constexpr (std::is_same_v<V, double>)
      drift_ -= 0x1p-50 * (std::abs(least) + std::abs(drift_));
  }

  // Scans at the prices last seen. `least` gets each row's least cost, or NaN if that is not known.
  void scan(const std::vector<Wanted>& wanted, double* least = nullptr) {
    if (wanted.empty()) return;
    make_room(wanted);
    source_.reprice(seen_.data());
    const Index count = Index(wanted.size());
    const bool together = source_.expect_scans(count, seen_.data(), false) &&
                          count * source_.scan_work() >= kWorkWorthThreads;
    const auto task = [&](Index number, int worker) {
      const Index first = number * kTaskRows;
      scan_some(std::span(wanted).subspan(first, std::min(kTaskRows, count - first)), worker,
                least);
    };
    const Index tasks = (count + kTaskRows - 1) / kTaskRows;
    if (together) team_.run(tasks, task);
    for (Index number = 0; number < tasks && !together; ++number) task(number, 0);
    if (scans == 0) whole_ = std::ranges::all_of(lists_, &List::complete);
    scans += count;
  }

  Offset listed() const { return Offset(cols_.size()); }

  Offset scans = 0;

 private:
  static constexpr Index kTaskRows = 32;
  static constexpr double kShortestList = 5, kLongerIfSquare = 11;
  static constexpr Index kShortRow = 32;  // below this, choosing takes longer than it saves
  static constexpr Offset kWorkWorthThreads = 300'000;  // about the time to start one

  struct List {
    V bound;  // less the drift at the time
    Offset first = 0;
    Index size = 0, room = 0;
    bool complete = false;
  };

  const List& list_of(Index row) const { return lists_[row - net_.first_row]; }

  Index limited(Index count) const { return std::clamp(source_.longest_row(), 1, count); }

  // A list that outgrows its place at least doubles it, so under half of the memory is abandoned.
  void make_room(const std::vector<Wanted>& wanted) {
    Offset end = Offset(cols_.size());
    for (const auto& [row, count] : wanted) {
      List& list = lists_[row - net_.first_row];
      if (limited(count) <= list.room) continue;
      list.room = limited(std::max(count, 2 * list.room));
      list.first = std::exchange(end, end + list.room);
    }
    cols_.resize(end);
    costs_.resize(end);
  }

  void scan_some(std::span<const Wanted> some, int worker, double* least) {
    Index which[kTaskRows];
    Shortlist<V> found[kTaskRows];
    for (std::size_t k = 0; k < some.size(); ++k) {
      which[k] = some[k].row - net_.first_row;
      const Offset first = lists_[which[k]].first;
      found[k] = {&cols_[first], &costs_[first], limited(some[k].count), 0, V{}};
    }
    scratch_[worker].wants_least = least != nullptr;
    source_.scan({which, some.size()}, seen_.data(), scratch_[worker], found);
    for (std::size_t k = 0; k < some.size(); ++k) {
      List& list = lists_[which[k]];
      list.size = found[k].size;
      list.complete = found[k].bound == infinity<V>();
      if (!list.complete) list.bound = found[k].bound - drift_;
      if (least) least[which[k]] = found[k].least;
    }
    if (worker == 0) watch_.tick(Offset(some.size()) * source_.scan_work());
  }

  Source<V>& source_;
  const Network& net_;
  const V toll_;
  Team& team_;
  Watch& watch_;
  std::vector<List> lists_;
  std::vector<Index> cols_;
  std::vector<V> costs_;
  std::vector<V> seen_;
  V drift_{};  // the sum, over the calls of see(), of the least change of any price
  std::vector<Scratch<V>> scratch_;
  const bool sparse_;
  bool whole_ = false;
};

}  // namespace bpmatch::flow
