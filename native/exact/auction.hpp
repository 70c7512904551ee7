// One phase of the auction algorithm, which is BP with ε added to each message.
//
// A free row takes its best column, and raises the price until the column is worse than its second
// best by ε. Invariant: a matched row's value is within ε of its least. Every bid raises a price by
// at least ε/2, so a feasible phase ends; the caller's budget ends the others.
#pragma once

#include "exact/market.hpp"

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

  // Returns whether every row was matched before the market's work reached `work_limit`.
  bool run(const V& epsilon, Offset work_limit, Index leave = 0) {
    const V half = scaled(epsilon, -1), most = scaled(epsilon, int(tune("CAP", kMostRaiseShift)));
    const std::size_t batch = std::size_t(tune("BATCH", kBatch));
    std::vector<Index> bidders = market_.free_rows(), outbid, stale;
    while (Index(bidders.size()) > leave) {
      for (std::size_t k = 0; k < bidders.size(); ++k) {
        if (k + kLookAhead < bidders.size()) prefetch(bidders[k + kLookAhead]);
        if (!bid(bidders[k], epsilon, half, most, outbid)) stale.push_back(bidders[k]);
        if (stale.size() == batch || (k + 1 == bidders.size() && !stale.empty())) {
          market_.scan(stale);
          for (const Index i : stale) {
            if (!bid(i, epsilon, half, most, outbid)) outbid.push_back(i);
          }
          stale.clear();
          if (market_.watch.expired()) return false;
        }
      }
      bidders.swap(outbid);
      outbid.clear();
      if (market_.work() > work_limit || market_.watch.expired()) return bidders.empty();
    }
    return true;
  }

 private:
  // A bid is at most 2^this ε, so that a huge second-best cost does not enter the prices.
  static constexpr int kMostRaiseShift = 10;
  // Rows rescanned together, by all threads. Similar rows in one batch pick the same candidates.
  static constexpr int kBatch = 16;
  static constexpr std::size_t kLookAhead = 6;

  static V part(const V& gap) {
    if constexpr (std::is_same_v<V, double>) return gap > 0 ? gap * tune("HALF", 1) : gap;
    return gap;
  }

  void prefetch(Index i) const {
    __builtin_prefetch(market_.candidates(i));
    __builtin_prefetch(market_.costs(i));
    __builtin_prefetch(market_.costs(i) + 8);
    __builtin_prefetch(&market_.bounds[i]);
    __builtin_prefetch(&market_.sizes[i]);
  }

  // Returns false if the row needs a scan first.
  bool bid(Index i, const V& epsilon, const V& half, const V& most, std::vector<Index>& outbid) {
    market_.visit();
    const auto offer = market_.offer(i);
    const V& bound = market_.bounds[i];
    if (offer.best - half > bound) return false;
    const V& rival = std::min(offer.second, bound);
    const Index col = market_.candidates(i)[offer.slot];
    market_.prices[col] += part(rival < offer.best + most ? rival - offer.best : most) + epsilon;
    if (const Index loser = market_.row_of[col]; loser != kNone) {
      market_.col_of[loser] = kNone;
      outbid.push_back(loser);
    }
    market_.match(i, col, market_.costs(i)[offer.slot]);
    return true;
  }

  Market<V>& market_;
};

}  // namespace bpmatch
