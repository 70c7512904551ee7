// One phase of ε-scaling on a Network: an auction in which every kind of node bids.
//
// A node with excess passes it along its cheapest arcs, and raises its price to that of the next
// arc plus ε. This keeps the network's invariant. After a phase at 4ε, prices rise by a few ε for
// each arc between a node and a deficit, so a phase takes a few bids a pair in practice. Only the
// speed of the exact finish depends on it, and it may be stopped anywhere.
#pragma once

#include <deque>
#include <functional>
#include <queue>

#include "flow/network.hpp"

namespace bpmatch::flow {

template <class V>
class Auction {
 public:
  // No bid passes the arc that it takes by more than `leap` + ε, so that a huge next arc
  // does not become a price.
  Auction(Network<V>& network, const V& epsilon, const V& leap)
      : net_(network), epsilon_(epsilon), leap_(leap), listed_(network.members, false) {
    net_.tighten(epsilon_, leap_);
    for (Index node = 0; node < net_.members + 2; ++node) {
      if (net_.excess[node] > 0) waiting_.push_back(node);
      if (!net_.is_hub(node)) list_with_hub(node);
    }
  }

  // Bids for about that much more work, and returns whether all excess is placed.
  bool run(Offset budget) {
    const Offset start = net_.work;
    while (!waiting_.empty()) {  // each bid spends work
      if (net_.work - start > budget) return false;
      const Index node = waiting_.front();
      waiting_.pop_front();
      if (net_.excess[node] > 0) net_.is_hub(node) ? bid_from_hub(node) : bid(node);
    }
    return true;
  }

 private:
  struct Offer {
    V value, cost;
    Index to;
  };
  using Member = std::pair<V, Index>;
  using Members = std::priority_queue<Member, std::vector<Member>, std::greater<>>;

  static constexpr Offset kBidWork = 100;  // the selection and the push, beside the arcs read
  static constexpr Offset kBatch = 32;     // the most arcs that a column reads for each new pair

  void bid(Index node) {
    const bool is_row = node < net_.rows;
    V unseen = is_row ? net_.bound(node) : infinity<V>();
    if (!gather(node, false, unseen) && is_row) {
      net_.rescan(node);
      unseen = net_.bound(node);
      if (!gather(node, false, unseen)) gather(node, true, unseen = infinity<V>());
    }
    std::size_t next = 0;
    V last = net_.price[node];
    while (net_.excess[node] > 0 && next < offers_.size()) {  // each turn uses up one or the other
      const Offer& offer = offers_[next];
      const Offset room = room_of(node, offer);
      if (room <= net_.excess[node]) ++next;
      last = offer.value;
      send(node, offer.to, offer.cost, room);
    }
    raise(node, last, next < offers_.size() ? std::min(unseen, offers_[next].value) : unseen);
  }

  // Sorts the node's best offers to the front. Returns whether those up to `unseen` take all of
  // its excess.
  bool gather(Index node, bool whole, const V& unseen) {
    offers_.clear();
    net_.arcs(node, whole, [&](Index to, const V& cost) {
      offers_.push_back({cost + net_.price[to], cost, to});
      return true;
    });
    Offset left = net_.excess[node];
    const auto end = offers_.begin() + std::min<Offset>(left + 1, Offset(offers_.size()));
    std::partial_sort(offers_.begin(), end, offers_.end(), [&](const Offer& a, const Offer& b) {
      if (!(a.value == b.value)) return a.value < b.value;
      return std::pair(net_.excess[a.to], a.to) < std::pair(net_.excess[b.to], b.to);
    });
    for (auto offer = offers_.begin(); offer != end && !(unseen < offer->value); ++offer) {
      if ((left -= room_of(node, *offer)) <= 0) return true;
    }
    return false;
  }

  Offset room_of(Index node, const Offer& offer) const {
    return net_.is_hub(offer.to) ? net_.can_send[node] : 1;
  }

  // A hub has too many arcs to read at each bid, and keeps them in a heap.
  void bid_from_hub(Index hub) {
    V last = net_.price[hub];
    Members& members = members_[hub - net_.members];
    while (net_.excess[hub] > 0 && refresh(members)) {  // each turn places a unit or more
      const auto [value, to] = members.top();
      last = value;
      send(hub, to, V{}, net_.can_get[to]);
    }
    raise(hub, last, refresh(members) ? members.top().first : infinity<V>());
  }

  // Brings the top of the heap up to date, and returns whether there is one.
  bool refresh(Members& members) {
    while (!members.empty()) {  // a member is listed anew at most once
      const auto [value, node] = members.top();
      if (net_.can_get[node] > 0 && value == value_to_hub(node)) return true;
      net_.spend(kBidWork);
      members.pop();
      listed_[node] = false;
      list_with_hub(node);
    }
    return false;
  }

  V value_to_hub(Index node) const { return net_.price[node] - net_.toll(node); }

  void list_with_hub(Index node) {
    if (listed_[node] || net_.can_get[node] == 0) return;
    listed_[node] = true;
    members_[net_.hub_of(node) - net_.members].emplace(value_to_hub(node), node);
  }

  void send(Index from, Index to, const V& cost, Offset room) {
    const bool was_waiting = net_.excess[to] > 0;
    net_.push(from, to, cost, Index(std::min(room, net_.excess[from])));
    net_.spend(kBidWork);
    // A column answers at once, or every row would bid for the same few at their old prices.
    if (to >= net_.rows && !net_.is_hub(to) && net_.excess[to] * kBatch >= net_.pairs.count(to)) {
      waiting_.push_front(to);
    } else if (!was_waiting && net_.excess[to] > 0) {
      waiting_.push_back(to);
    }
    if (net_.is_hub(to)) list_with_hub(from);
  }

  void raise(Index node, const V& last, const V& next) {
    net_.set_price(node, std::max(net_.price[node], std::min(next, last + leap_) + epsilon_));
  }

  Network<V>& net_;
  const V epsilon_, leap_;
  std::deque<Index> waiting_;
  std::vector<Offer> offers_;
  Members members_[2];
  std::vector<bool> listed_;
};

}  // namespace bpmatch::flow
