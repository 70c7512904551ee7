// The exact finish on a Network: shortest augmenting paths, which keep its invariant at ε = 0.
//
// Rows and columns go first, a unit at a time, and a hub takes whatever reaches it, since a search
// through a hub would visit every node with room. The hubs then pass their excess on, many units
// to a search. A search is Dijkstra's, and reads beyond a row's shortlist only when it gets as far
// as the list's bound.
#pragma once

#include <tuple>

#include "flow/network.hpp"
#include "graph/heap.hpp"

namespace bpmatch::flow {

template <class V>
class Paths {
 public:
  explicit Paths(Network<V>& network) : net_(network), labels_(network.members + 2) {}

  // Whether the optimum was reached within about that much work. The budget is released as units
  // are placed, so a hopeless attempt costs little.
  bool run(double budget) {
    net_.tighten(V{}, V{});
    const Offset start = net_.work, units = net_.unplaced();
    placed_ = 0;
    for (Index node = 0; node < net_.members + 2; ++node) {
      while (net_.excess[node] > 0) {  // each search places a unit of a root's excess
        const double share = std::min(1.0, kFirstShare + double(placed_) / double(units));
        if (double(net_.work - start) > share * budget) return false;
        search(node);
      }
    }
    return true;
  }

 private:
  // What the search can do next. Among equal distances it goes in this order, which ends it
  // soonest.
  enum class Step : char { kEnd, kNearEnd, kExpand, kRescan, kReadWhole };

  struct Event {
    V distance;
    Step step;
    Index node;
    Offset order;

    bool operator<(const Event& other) const {
      if (!(distance == other.distance)) return distance < other.distance;
      return std::tie(step, order) < std::tie(other.step, other.order);
    }
  };

  struct Label {
    V distance, cost;  // the cost is that of the arc from the parent
    Index parent = kNone;
    Offset search = 0;
    bool settled = false;
  };

  static constexpr Offset kEventWork = 200;  // a push and a pop of the heap, and cache misses
  static constexpr double kFirstShare = 0.125;

  void search(Index root) {
    begin(root);
    const Offset start = net_.work;
    Offset fruitful = -1;  // the work up to the last path
    V reach{};
    // A node is settled once, and a row then has two more events.
    while (!events_.empty() && (fruitful < 0 || net_.work - start <= 2 * fruitful)) {
      const Event event = events_.pop();
      const Index node = event.node;
      if (event.step < Step::kRescan) {
        if (labels_[node].settled) continue;
        labels_[node].settled = true;
        settled_.push_back(node);
      }
      reach = event.distance;
      if (event.step == Step::kEnd && augment(node)) {
        fruitful = net_.work - start;
        if (!from_hubs_ || net_.excess[root] == 0) break;
      }
      expand(node, event.step);
    }
    // The problem is feasible, so only an overflow can hide every path.
    if (fruitful < 0) throw LostPrecision{};
    for (const Index node : settled_) {
      net_.set_price(node, net_.price[node] + (reach - labels_[node].distance));
    }
  }

  void begin(Index root) {
    ++search_;
    events_.clear();
    settled_.clear();
    from_hubs_ = net_.is_hub(root);
    horizon_ = {infinity<V>(), Step::kEnd};
    const Index last = from_hubs_ ? net_.members + 1 : root;
    for (Index node = root; node <= last; ++node) {
      if (net_.excess[node] <= 0) continue;
      labels_[node] = {V{}, V{}, kNone, search_, false};
      schedule(V{}, Step::kExpand, node);
    }
  }

  void expand(Index node, Step step) {
    if (step == Step::kRescan) net_.rescan(node);
    const V distance = labels_[node].distance;
    net_.arcs(node, step == Step::kReadWhole, [&](Index to, const V& cost) {
      const V further = beyond(distance, node, cost + net_.price[to]);
      if (!(horizon_.first < further)) relax(node, to, cost, further);
      return distance < horizon_.first || horizon_.second != Step::kEnd;
    });
    if (node >= net_.rows || step == Step::kReadWhole || net_.bound(node) == infinity<V>()) return;
    const V further = beyond(distance, node, net_.bound(node));
    if (further < horizon_.first) {
      schedule(further, step == Step::kRescan ? Step::kReadWhole : Step::kRescan, node);
    }
  }

  // The distance past `node` along an arc of this cost + price. Rounding must not shorten a path.
  V beyond(const V& distance, Index node, const V& value) const {
    return distance + std::max(V{}, value - net_.price[node]);
  }

  void relax(Index from, Index to, const V& cost, const V& distance) {
    Label& label = labels_[to];
    if (label.search == search_ && !(distance < label.distance)) return;
    Step step = Step::kExpand;
    if (net_.excess[to] < 0 || (net_.is_hub(to) && !from_hubs_)) {
      step = Step::kEnd;
    } else if (!from_hubs_ && net_.can_send[to] > 0) {
      step = Step::kNearEnd;
    }
    if (!(std::pair(distance, step) < horizon_)) return;
    label = {distance, cost, from, search_, false};
    schedule(distance, step, to);
    if (from_hubs_ || step == Step::kExpand) return;
    const V end = step == Step::kEnd
                      ? distance
                      : beyond(distance, to, net_.toll(to) + net_.price[net_.hub_of(to)]);
    horizon_ = std::min(horizon_, std::pair(end, step));
  }

  void schedule(const V& distance, Step step, Index node) {
    net_.spend(kEventWork);
    events_.push({distance, step, node, ++order_});
  }

  // Sends what it can down the tree to `end`; an earlier path of this search may have taken an arc.
  bool augment(Index end) {
    Offset units = net_.excess[end] < 0 ? -net_.excess[end] : net_.members;
    Index node = end;
    for (; labels_[node].parent != kNone && units > 0; node = labels_[node].parent) {
      units = std::min(units, net_.room(labels_[node].parent, node));
      net_.spend(Network<V>::kArcWork);
    }
    units = std::min(units, net_.excess[node]);
    if (units <= 0) return false;
    placed_ += units;
    for (node = end; labels_[node].parent != kNone; node = labels_[node].parent) {
      net_.push(labels_[node].parent, node, labels_[node].cost, Index(units));
    }
    return true;
  }

  Network<V>& net_;
  std::vector<Label> labels_;
  Heap<Event> events_;
  std::vector<Index> settled_;
  std::pair<V, Step> horizon_;  // the search will end there or sooner
  Offset search_ = 0, order_ = 0, placed_ = 0;
  bool from_hubs_ = false;
};

}  // namespace bpmatch::flow
