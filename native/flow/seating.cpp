#include "flow/seating.hpp"

#include <bit>
#include <cmath>
#include <numeric>

#include "graph/heap.hpp"
#include "numbers/precision.hpp"
#include "runtime/large_vector.hpp"
#include "runtime/prefetch.hpp"

namespace bpmatch::flow {
namespace {

constexpr Offset kMostArcs = 1 << 28;
// With more room than this, paths are short and the simplex alone is as fast.
constexpr double kMostSeatsAPair = 1.5;
// ε at first, and the most by which a bid may pass the price, in usual gaps.
constexpr double kFirstEpsilon = 1, kLeap = 16;
constexpr double kScaling = 5;
// Below either of these, the simplex has only a few pivots left.
constexpr double kLastOfQuantum = 0.125, kLastOfGap = 1e-4;
// Bids a unit. Past the first figure ε climbs, as prices have far to go; phases were seen to
// take 2.
constexpr double kFirstBids = 10, kMostBids = 100;
constexpr int kMostClimbs = 10;

class Auction {
 public:
  Auction(const Network& net, Seating& seating, Watch& watch)
      : net_(net),
        watch_(watch),
        hub_(net.row_hub),
        starts_(seating.starts),
        arcs_(seating.arcs),
        prices_(seating.prices),
        first_seat_(1, 0),
        spare_(net.rows),
        blanks_(net.cols) {
    for (Index col = 0; col < net.root; ++col) {
      first_seat_.push_back(first_seat_.back() + (col == net.col_hub ? 0 : Index(net.mass[col])));
      if (first_seat_[col] == first_seat_[col + 1]) prices_[col] = kInfinity;
    }
    seats_.assign(first_seat_.back(), {0, {kEmpty, kNone}});
    queue_.resize(std::bit_ceil(seats_.size() + 1));
    for (Index i = 0; i < net.rows; ++i) {
      spare_[i] = Index(net.spare(net.first_row + i));
      for (Index unit = 0; unit < net.mass[net.first_row + i]; ++unit) push({i, kNone});
    }
    for (Index col = 0; col < net.cols; ++col) blanks_[col] = Index(net.spare_of_col(col));
    while (waiting() < seats_.size()) push({kBlank, kNone});
    list_blanks();
  }

  // Bids until no unit waits. Returns false if that takes more than `budget` bids.
  bool run(double epsilon, double leap, Offset budget) {
    epsilon_ = epsilon;
    leap_ = leap;
    for (; waiting() > 0; ++head_) {
      if (--budget < 0) return false;
      watch_.tick(kBidWork);
      if (waiting() > kAhead) {
        if (const Unit& far = queued(kAhead); far.row >= 0)
          prefetch<Cache::first>(&starts_[far.row]);
        if (const Unit& near = queued(kAhead / 2); near.row >= 0) {
          for (Index line = 0; line < 3; ++line)
            prefetch<Cache::first>(arcs_.data() + starts_[near.row] + 4 * line);
        }
      }
      Unit unit = queued(0);
      release(unit);
      unit.row == kBlank ? bid_blank() : bid(unit.row);
    }
    return true;
  }

  // Renews every bid for a smaller ε. Those that fall short of the price lose their seats.
  void tighten(double epsilon, double leap) {
    for (std::size_t k = 0; k < waiting(); ++k) release(queued(k));
    limits_.resize(net_.rows);
    for (Index i = 0; i < net_.rows; ++i) {
      double limit = kInfinity;
      for (Index k = starts_[i]; k < starts_[i + 1]; ++k) {
        limit = std::min(limit, value_of(arcs_[k]));
      }
      limits_[i] = limit;
    }
    list_blanks();
    const double floor = cheapest_for_blank();
    for (Index col = 0; col < net_.root; ++col) {
      Seat *first = seats_.data() + first_seat_[col], *end = seats_.data() + first_seat_[col + 1];
      for (Seat* seat = first; seat != end; ++seat) {
        const Unit unit = seat->unit;
        double bid = prices_[col];
        if (unit.row == kBlank) {
          bid = floor + epsilon;
        } else if (unit.row != kEmpty && col == hub_) {
          bid = limits_[unit.row] + epsilon;
        } else if (unit.row != kEmpty) {
          bid = std::min(limits_[unit.row], hub_value(unit.row)) - arcs_[unit.arc].cost + epsilon;
        }
        if (bid < prices_[col]) {
          push(unit);
          seat->unit.row = kEmpty;
        }
        seat->bid = std::clamp(bid, prices_[col], prices_[col] + leap);
      }
      std::make_heap(first, end, [](const Seat& a, const Seat& b) { return b.bid < a.bid; });
    }
    watch_.tick(Offset(arcs_.size()));
  }

  // Frees the arcs of the units that still wait, and prices what has no seats.
  void finish() {
    for (std::size_t k = 0; k < waiting(); ++k) release(queued(k));
    double floor = kInfinity, ceiling = 0;
    for (Index col = 0; col < net_.cols; ++col) {
      if (net_.spare_of_col(col) > 0) floor = std::min(floor, prices_[col]);
      if (prices_[col] < kInfinity) ceiling = std::max(ceiling, prices_[col]);
    }
    prices_[net_.col_hub] = floor;
    for (double& price : prices_) price = price < kInfinity ? price : ceiling;
  }

  std::size_t waiting() const { return tail_ - head_; }
  std::size_t units() const { return seats_.size(); }

 private:
  static constexpr Index kEmpty = -1, kBlank = -2, kHubArc = -2;
  static constexpr std::size_t kAhead = 8;
  static constexpr Offset kBidWork = 100;

  // A blank's `arc` is its column. An arc is freed only when its unit bids again, which saves a
  // cache miss.
  struct Unit {
    Index row, arc;
  };

  struct Seat {
    double bid;
    Unit unit;
  };

  Unit& queued(std::size_t k) { return queue_[(head_ + k) & (queue_.size() - 1)]; }
  void push(const Unit& unit) { queue_[tail_++ & (queue_.size() - 1)] = unit; }

  void release(Unit& unit) {
    const Index arc = std::exchange(unit.arc, kNone);
    if (arc == kHubArc) {
      ++spare_[unit.row];
    } else if (arc != kNone && unit.row != kBlank) {
      arcs_[arc].taken = false;
    } else if (arc != kNone && blanks_[arc]++ == 0) {
      open_.push({prices_[arc], arc});
    }
  }

  double value_of(const SeatArc& arc) const {
    constexpr double kBarred[] = {0, kInfinity};
    return arc.cost + kBarred[arc.taken] + prices_[arc.col];
  }

  double hub_value(Index row) const { return spare_[row] > 0 ? prices_[hub_] : kInfinity; }

  void bid(Index row) {
    double best = hub_value(row), second = kInfinity;
    Index chosen = kHubArc;
    for (Index k = starts_[row], end = starts_[row + 1]; k < end; ++k) {
      const double value = value_of(arcs_[k]);
      second = std::min(second, std::max(best, value));
      chosen = value < best ? k : chosen;
      best = std::min(best, value);
    }
    if (best == kInfinity) return push({row, kNone});
    if (chosen == kHubArc) {
      --spare_[row];
    } else {
      arcs_[chosen].taken = true;
    }
    sit(chosen == kHubArc ? hub_ : arcs_[chosen].col, {row, chosen}, second - best);
  }

  void list_blanks() {
    open_.clear();
    for (Index col = 0; col < net_.cols && !net_.cols_full; ++col) {
      if (blanks_[col] > 0) open_.push({prices_[col], col});
    }
  }

  // Brings the top of the heap up to date. Prices only rise, so each column is listed anew once.
  double cheapest_for_blank() {
    while (!open_.empty() && open_.top().distance < prices_[open_.top().node]) {
      const Index col = open_.pop().node;
      open_.push({prices_[col], col});
    }
    return open_.empty() ? kInfinity : open_.top().distance;
  }

  void bid_blank() {
    const double best = cheapest_for_blank();
    if (best == kInfinity) return push({kBlank, kNone});
    const Index col = open_.pop().node;
    sit(col, {kBlank, col}, cheapest_for_blank() - best);
    if (--blanks_[col] > 0) open_.push({prices_[col], col});
  }

  // Takes the column's cheapest seat.
  void sit(Index col, const Unit& unit, double margin) {
    Seat* const heap = seats_.data() + first_seat_[col];
    const Index size = first_seat_[col + 1] - first_seat_[col];
    const double bid = prices_[col] + std::min(margin, leap_) + epsilon_;
    if (heap->unit.row != kEmpty) push(heap->unit);
    Index hole = 0;
    for (Index child = 1; child < size; child = 2 * hole + 1) {
      child += heap[std::min(child + 1, size - 1)].bid < heap[child].bid;
      if (bid <= heap[child].bid) break;
      heap[std::exchange(hole, child)] = heap[child];
    }
    heap[hole] = {bid, unit};
    prices_[col] = heap->bid;
  }

  const Network& net_;
  Watch& watch_;
  const Index hub_;
  const std::vector<Index>& starts_;
  LargeVector<SeatArc>& arcs_;
  std::vector<double>& prices_;
  std::vector<Index> first_seat_;
  LargeVector<Seat> seats_;            // a heap for each column, lowest bid first
  std::vector<Index> spare_, blanks_;  // the units that each row, and each column, may yet leave
  std::vector<Unit> queue_;            // a ring
  std::size_t head_ = 0, tail_ = 0;
  Heap<Reached<double>> open_;  // the columns that take blanks, by their price when listed
  std::vector<double> limits_;
  double epsilon_ = 0, leap_ = 0;
};

}  // namespace

bool worth_seating(const Network& net, const Amounts& amounts, Offset arcs) {
  const double demand = std::accumulate(net.mass.begin(), net.mass.begin() + net.cols, 0.0);
  return amounts.per_pair == 1 && arcs < kMostArcs && net.supply <= 2.0 * double(arcs) &&
         demand <= kMostSeatsAPair * amounts.moved;
}

bool seat_rows(const Network& net, double gap, double quantum, Seating& seating, Watch& watch) {
  if (!(gap < 0x1p-100 * kLargestValue)) return false;
  seating.prices.assign(net.root, 0);
  Auction auction(net, seating, watch);
  const double units = double(auction.units());
  double epsilon = kFirstEpsilon * gap, leap = kLeap * gap;
  for (int climb = 0; !auction.run(epsilon, leap, Offset(kFirstBids * units)); ++climb) {
    if (climb == kMostClimbs) return false;
    epsilon *= kScaling;
    leap *= kScaling;
  }
  const double last = std::max({kLastOfQuantum * quantum, kLastOfGap * gap, 0x1p-1000});
  while (epsilon > last) {
    epsilon /= kScaling;
    auction.tighten(epsilon, leap);
    auction.run(epsilon, leap, Offset(kMostBids * units));
  }
  auction.finish();
  for (double& price : seating.prices) price = quantum > 0 ? whole_value(price, quantum) : price;
  seating.epsilon = epsilon;
  return true;
}

}  // namespace bpmatch::flow
