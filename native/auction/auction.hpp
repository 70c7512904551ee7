// One phase of the auction algorithm, which is BP with ε added to each message.
//
// A free row takes its best column, and raises the price until the column is worse than its second
// best by at most ε. Invariant: a matched row's value is within ε of its least. Every bid raises a
// price by at least ε/2, so a feasible phase ends; the caller's budget ends the others.
#pragma once

#include <bit>

#include "auction/market.hpp"
#include "runtime/prefetch.hpp"

namespace bpmatch {

template <class V>
class Auction {
 public:
  explicit Auction(Market<V>& market) : market_(market) {}

  // Frees the rows that are not within ε of their least value.
  void release_beyond(const V& epsilon) {
    for (Index i = 0; i < market_.rows; ++i) {
      if (market_.col_of[i] == kNone) continue;
      if (market_.matched_value(i) > market_.least_value(i) + epsilon) market_.release(i);
      market_.visit();
    }
  }

  // Returns whether every row was matched before the work reached `work_limit`.
  bool run(const V& epsilon, Offset work_limit) {
    epsilon_ = epsilon;
    half_ = scaled(epsilon, -1);
    most_ = scaled(epsilon, kMostRaiseShift);
    std::vector<Index> stale;
    queue_.resize(std::bit_ceil(std::size_t(market_.rows) + 1));
    head_ = tail_ = 0;
    for (const Index i : market_.free_rows()) waiting(tail_++) = i;
    while (head_ < tail_ && market_.work() <= work_limit && !market_.watch.expired()) {
      if (market_.large()) look_ahead();
      if (const Index i = waiting(head_++); !bid(i)) stale.push_back(i);
      if (head_ == tail_) hand_over(0);
      if (stale.size() < kBatch && (head_ < tail_ || stale.empty())) continue;
      market_.scan(stale);
      for (const Index i : stale) {
        if (!bid(i)) waiting(tail_++) = i;
      }
      stale.clear();
    }
    hand_over(0);
    for (const Index i : stale) waiting(tail_++) = i;
    record_pairs();
    return head_ == tail_;
  }

 private:
  // A bid is at most 2^this ε, so that a huge second-best cost does not enter the prices.
  static constexpr int kMostRaiseShift = 10;
  // Rows rescanned together, by all threads. Similar rows in one batch pick the same candidates.
  static constexpr std::size_t kBatch = 16;
  // A row's candidates are fetched this many bids ahead, and their prices half as many.
  static constexpr std::size_t kLookAhead = 8;

  Index& waiting(std::size_t place) { return queue_[place & (queue_.size() - 1)]; }

  // Bids write only to the columns, which spares a large problem three cache misses each.
  void record_pairs() {
    std::vector<Index> won(market_.rows, kNone);
    for (Index col = 0; col < market_.cols; ++col) {
      if (market_.row_of[col] != kNone) won[market_.row_of[col]] = col;
    }
    for (Index i = 0; i < market_.rows; ++i) {
      if (won[i] == kNone || won[i] == market_.col_of[i]) continue;
      const Index* cols = market_.candidates(i);
      market_.cost_of[i] =
          market_.costs(i)[std::find(cols, cols + market_.sizes[i], won[i]) - cols];
    }
    market_.col_of.swap(won);
  }

  void look_ahead() {
    const std::size_t length = tail_ - head_;
    if (length > kLookAhead) market_.prefetch_row(waiting(head_ + kLookAhead));
    if (length < 3) return;
    const Index* cols = market_.candidates(waiting(head_ + std::min(kLookAhead, length) / 2));
    for (Index k = 0; k < market_.stride(); ++k) prefetch(&market_.prices[cols[k]]);
  }

  // Returns false if the row needs a scan first.
  bool bid(Index i) {
    market_.visit();
    auto offer = market_.offer(i);
    if (!market_.complete()) {
      if (offer.best - half_ > market_.bounds[i]) return false;
      offer.second = std::min(offer.second, market_.bounds[i]);
    }
    const Index col = market_.candidates(i)[offer.slot];
    V lead = offer.second < offer.best + most_ ? offer.second - offer.best : most_;
    // Half the lead wears out the other rows' candidates more slowly, which saves a tenth of the
    // scans.
    if (!market_.complete()) lead = std::min(lead, halved(lead));
    market_.prices[col] += lead + epsilon_;
    prefetch(&market_.row_of[col]);
    sales_[sold_++ % kLookAhead] = {i, col};
    hand_over(market_.large() ? std::min((tail_ - head_) / 2, kLookAhead / 2) : 0);
    return true;
  }

  // Gives all but the latest few columns to their buyers. The delay hides the wait for the owner.
  void hand_over(std::size_t kept) {
    while (sold_ - handed_ > kept) {
      const auto [i, col] = sales_[handed_++ % kLookAhead];
      const Index loser = std::exchange(market_.row_of[col], i);
      if (loser == kNone) continue;
      if (tail_ - head_ <= kLookAhead && market_.large()) market_.prefetch_row(loser);
      waiting(tail_++) = loser;
    }
  }

  Market<V>& market_;
  V epsilon_{}, half_{}, most_{};
  std::vector<Index> queue_;  // a ring of the free rows
  std::size_t head_ = 0, tail_ = 0;
  std::pair<Index, Index> sales_[kLookAhead];  // a ring of rows and the columns that they bought
  std::size_t handed_ = 0, sold_ = 0;
};

}  // namespace bpmatch
