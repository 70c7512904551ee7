// The network simplex method on the few arcs that are nearly tight.
//
// Those *active* arcs are chosen anew for each round. An arc that leaves the tree takes the place
// of the one that enters, so the list never holds a tree arc. Full arcs that are not active are
// parked.
#pragma once

#include <cmath>
#include <numeric>

#include "flow/basis.hpp"
#include "flow/candidates.hpp"
#include "numbers/precision.hpp"

namespace bpmatch::flow {

// The prices outgrew what double holds precisely enough.
struct LostPrecision {};

template <class V>
class Simplex {
 public:
  Simplex(const Network& net, const V& quantum, Watch& watch)
      : basis(net.mass, net.root),
        net_(net),
        quantum_(quantum),
        watch_(watch),
        marks_(net.root, kNone) {}

  // Recomputes the prices, from which follows the least gain that is more than rounding.
  void refresh() {
    basis.refresh();
    watch_.tick(net_.nodes());
    if constexpr (kRounds) {
      Largest largest(0);
      for (Index col = 0; col < net_.cols; ++col) largest.add(basis.price[col]);
      for (Index row = net_.first_row; row < net_.nodes(); ++row) {
        if (net_.mass[row] > 0) largest.add(basis.value(row));
      }
      scale = largest.value();
      if (!(scale < (quantum_ > 0 ? 0x1p50 * quantum_ : kLargestValue))) throw LostPrecision{};
      tolerance = quantum_ > 0 ? 0 : std::ldexp(scale, -kToleranceBits);
    }
  }

  // Pivots on an arc with no gain, before there is a list.
  void enter_tight(Arc<V> arc) {
    if (pivot(arc, V{}) && arc.full) parked_.push_back(std::move(arc));
  }

  // Empties the list, and sorts all full arcs by row.
  void gather() {
    for (Arc<V>& arc : active_) {
      if (arc.full) parked_.push_back(std::move(arc));
    }
    active_.clear();
    full_.resize(parked_.size());
    if (parked_.empty()) return;
    starts_.assign(net_.nodes() + 2, 0);
    for (const Arc<V>& arc : parked_) ++starts_[arc.row + 2];
    std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
    for (Arc<V>& arc : parked_) full_[starts_[arc.row + 1]++] = std::move(arc);
    parked_.clear();
  }

  // As of the last gather().
  std::span<const Arc<V>> full_arcs(Index row) const {
    if (full_.empty()) return {};
    return {full_.data() + starts_[row], full_.data() + starts_[row + 1]};
  }

  // After gather(), each row is opened once, and then offered its arcs. Those within `reach` of
  // being tight become active. Both return whether there is a gain.
  bool open(Index row, const V& reach) {
    row_ = row;
    value_ = basis.value(row);
    ceiling_ = value_ + reach;
    bool any = false;
    for (const Arc<V>& arc : full_arcs(row)) {
      marks_[arc.col] = row;
      const V gain = basis.gain(arc);
      (reach < -gain ? parked_ : active_).push_back(arc);
      any |= tolerance < gain;
    }
    return any;
  }

  bool offer(Index col, const V& cost) {
    if (ceiling_ < cost + basis.price[col] || !is_open(col)) return false;
    active_.push_back({cost, row_, col, false});
    return gains(col, cost);
  }

  // The same for many arcs, with no branch on their costs: about half are within reach.
  bool offer_all(std::span<const Index> cols, const V* costs) {
    std::size_t end = active_.size();
    active_.resize(end + cols.size());
    const Index row = row_, parent = basis.parent(row);
    const V ceiling = ceiling_, value = value_, least = tolerance;
    bool any = false;
    for (const Index col : cols) {
      const V& cost = *costs++;
      const V& price = basis.price[col];
      const Index above = basis.parent(col), mark = marks_[col];
      const bool open = (mark != row) & (col != parent) & (above != row);
      const bool kept = open & !(ceiling < cost + price);
      any |= kept & (least < value - cost - price);
      Arc<V>& arc = active_[end];
      arc.cost = cost;
      arc.row = row;
      arc.col = col;
      end += kept;
    }
    active_.resize(end);
    return any;
  }

  bool gains(Index col, const V& cost) const {
    return tolerance < value_ - cost - basis.price[col];
  }

  void close() {
    for (const Arc<V>& arc : full_arcs(row_)) marks_[arc.col] = kNone;
  }

  // Pivots until no active arc gains. When gains are few, most of the time would go to finding
  // them, so the tightest arcs are moved to the front and solved first, and so on within those.
  void run() {
    ends_.assign(1, size());
    for (steps_ = 0; !ends_.empty();) {  // a sweep pivots, or ends its level
      const double hit_rate = sweep();
      if (hit_rate == 0) {
        ends_.pop_back();
      } else if (hit_rate < kFewHits && ends_.back() > kLeastLevel) {
        narrow();
      }
    }
  }

  V largest_cost() const {
    V largest{};
    for (const Arc<V>& arc : active_) largest = std::max({largest, arc.cost, -arc.cost});
    return largest;
  }

  Offset size() const { return Offset(active_.size()); }

  Basis<V> basis;
  V tolerance{};
  double scale = 0;  // for double: the greatest price or value
  Offset pivots = 0;

 private:
  static constexpr bool kRounds = std::is_same_v<V, double>;
  // 512 roundings, and within the 2^-40 of docs/guarantees.md however the duals are shifted.
  static constexpr int kToleranceBits = 44;
  static constexpr Offset kLeastPeriod = 1000;  // pivots between two refreshes, beside one a node
  // A block, against the root of the list's length. From 0.2 to 0.5, the time hardly changes.
  static constexpr double kBlockShare = 0.25;
  static constexpr Offset kLeastBlock = 16;
  // In deep trees pivots are dear, and worth a longer search: shifted samples take a third less.
  static constexpr double kBlockToEffort = 1.5, kRecentPivots = 32;
  // Narrowing saves a sixth of the time in the mean, and a third on images.
  static constexpr double kFewHits = 0.5;
  static constexpr Offset kLeastLevel = 500, kNarrowing = 4;
  // Far more than any run has taken. Should rounding make pivots cycle, wide integers take over.
  static constexpr Offset kMostPeriods = 200;

  bool is_open(Index col) const { return marks_[col] != row_ && !basis.holds(row_, col); }

  // Takes the best arc of each block. Returns the share of the blocks that had one.
  double sweep() {
    const Offset block = std::max({kLeastBlock, Offset(kBlockShare * std::sqrt(ends_.back())),
                                   Offset(kBlockToEffort * effort_)});
    Offset hits = 0, next = 0;
    while (next < ends_.back()) {
      V best = tolerance;
      Offset chosen = kNone;
      for (const Offset end = std::min(next + block, ends_.back()); next < end; ++next) {
        const V gain = basis.gain(active_[next]);
        chosen = best < gain ? next : chosen;
        best = std::max(best, gain);
      }
      watch_.tick(block);
      if (chosen == kNone) continue;
      ++hits;
      if (!pivot(active_[chosen], best)) remove(chosen);
      if constexpr (kRounds) {
        const Offset period = kLeastPeriod + net_.nodes();
        if (++steps_ % period == 0 || best > 4 * scale) refresh();
        if (steps_ > kMostPeriods * (period + size())) throw LostPrecision{};
      }
    }
    return hits ? double(hits * block) / double(next) : 0;
  }

  // Opens a level for the tightest arcs, unless ties make them too many.
  void narrow() {
    constexpr Offset kSample = 64;
    const Offset end = ends_.back();
    V slacks[kSample];
    for (Offset k = 0; k < kSample; ++k) slacks[k] = -basis.gain(active_[k * end / kSample]);
    V* const nth = slacks + kSample / kNarrowing;
    std::nth_element(slacks, nth, slacks + kSample);
    const V limit = -std::max(*nth, tolerance);
    const auto is_kept = [&](const V& slack) { return !(-slack < limit); };
    if (2 * std::ranges::count_if(slacks, is_kept) > kSample) return;
    Offset kept = 0;
    for (Offset k = 0; k < end; ++k) {
      const bool tight = !(basis.gain(active_[k]) < limit);
      std::swap(active_[kept], active_[k]);
      kept += tight;
    }
    if (2 * kept <= end) ends_.push_back(kept);
  }

  void remove(Offset place) {
    for (auto end = ends_.rbegin(); end != ends_.rend(); ++end) {
      std::swap(active_[place], active_[--*end]);
      place = *end;
    }
    active_.pop_back();
  }

  // Whether the arc that leaves is a real one.
  bool pivot(Arc<V>& arc, const V& gain) {
    basis.pivot(arc, net_.capacity(arc.row, arc.col), gain);
    effort_ += (double(basis.work) - effort_) / kRecentPivots;
    watch_.tick(std::exchange(basis.work, 0));
    ++pivots;
    return !basis.is_artificial(arc);
  }

  const Network& net_;
  const V quantum_;
  Watch& watch_;
  std::vector<Arc<V>> active_, parked_, full_;
  std::vector<Offset> starts_;  // of each row in full_
  std::vector<Offset> ends_;    // of the nested levels of active_
  Offset steps_ = 0;
  double effort_ = 0;         // the nodes that recent pivots visited, in the mean
  std::vector<Index> marks_;  // the open row, at the columns of its full arcs
  Index row_ = kNone;
  V value_{}, ceiling_{};
};

}  // namespace bpmatch::flow
