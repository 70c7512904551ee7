// The first basis: each row takes its best arcs at the guessed prices, while their columns have
// room. Whatever it finds is strongly feasible, since it is built by pivots.
#pragma once

#include "flow/seating.hpp"
#include "flow/workings.hpp"

namespace bpmatch::flow {

template <class V>
class Start {
 public:
  explicit Start(Workings<V>& workings) : w_(workings), net_(w_.net), basis_(w_.basis) {}

  // Returns the first step by which to press the tops.
  V run(Watch& watch) {
    set_prices(w_.problem.prices);
    list_rows();
    if constexpr (kRounds) {
      if (const std::optional<double> step = seat(watch)) return *step;
    }
    for (const auto& [i, col, cost] : w_.problem.pairs) {
      const Index row = net_.first_row + i;
      if (basis_.is_top(row) && net_.mass[row] > 0)
        take(row, {cost + basis_.price[col], cost, col});
    }
    if (!w_.problem.threshold && !net_.rows_full) price_row_hub();
    for (Index row = net_.first_row; row < net_.nodes(); ++row) place(row);
    return first_step();
  }

 private:
  static constexpr bool kRounds = Workings<V>::kRounds;
  static constexpr Offset kPickedOffers = 6;  // most rows need no more, so the rest is sorted late
  static constexpr Index kSampledRows = 2048;
  static constexpr double kTurnedShare = 0.25;  // too large a first step costs more than two rounds

  struct Offer {
    V value, cost;
    Index col;
  };

  Index stride() const { return net_.rows / kSampledRows + 1; }

  void set_prices(const std::vector<V>& prices) {
    for (Index col = 0; col < Index(prices.size()); ++col) {
      basis_.press(col, basis_.price[col] - prices[col]);
    }
    basis_.refresh();
  }

  void list_rows() {
    const Amounts& amounts = w_.problem.amounts;
    const bool limited = amounts.per_pair < kInfinity;
    const double arcs_a_unit = (limited ? amounts.moved : net_.cols) / net_.supply;
    std::vector<typename Candidates<V>::Wanted> all;
    all.reserve(net_.rows);
    for (Index row = net_.first_row; row < net_.first_filler; ++row) {
      const double further = net_.mass[row] * arcs_a_unit - 1;
      all.push_back(w_.candidates.first_list(row, further > 0 ? further : 0, limited));
    }
    const bool judged = kRounds && w_.problem.quantum == V{} && w_.problem.unplaced == 0;
    if (judged) w_.best_costs.resize(net_.rows);
    w_.candidates.see(basis_.price.data());
    w_.candidates.scan(all, judged ? w_.best_costs.data() : nullptr);
  }

  // So that the rows with the dearest arcs leave about as much unused as they must.
  void price_row_hub() {
    std::vector<std::pair<V, double>> sample;
    double mass = 0;
    for (Index row = net_.first_row; row < net_.first_filler; row += stride()) {
      const V best = w_.best_value(row);
      mass += net_.mass[row];
      if (best < infinity<V>() && net_.spare(row) > 0) sample.emplace_back(best, net_.mass[row]);
    }
    if (sample.empty()) return;
    std::sort(sample.begin(), sample.end());
    double left = mass * (w_.problem.amounts.moved / net_.supply);
    auto last = sample.begin();
    while (last + 1 != sample.end() && (left -= last->second) > 0) ++last;
    basis_.press(net_.row_hub, -last->first);
    basis_.refresh();
  }

  void add_offer(Index col, const V& cost) {
    offers_.push_back({cost + basis_.price[col], cost, col});
  }

  // Whether the column had room.
  bool take(Index row, const Offer& offer) {
    basis_.pin(row, offer.value);
    if (!basis_.is_top(offer.col) || basis_.flow(offer.col) == 0) return false;
    w_.simplex.enter_tight({offer.cost, row, offer.col, false});
    return true;
  }

  void place(Index row) {
    if (net_.mass[row] == 0) return;
    offers_.clear();
    w_.candidates.each(row, [&](Index col, const V& cost) { add_offer(col, cost); });
    bool refused = false;  // by a column that is no dearer than any still to come
    auto next = offers_.begin();
    for (; next != offers_.end() && basis_.is_top(row); ++next) {
      const Offset taken = next - offers_.begin();
      if (taken < kPickedOffers) {
        std::iter_swap(next, std::ranges::min_element(next, offers_.end(), {}, &Offer::value));
      } else if (taken == kPickedOffers) {
        std::ranges::stable_sort(next, offers_.end(), {}, &Offer::value);
      }
      if (refused && next[-1].value < next->value) break;
      refused |= !take(row, *next) || basis_.holds(row, next->col);
    }
    if (next != offers_.begin() && !net_.is_filler(row) && row % stride() == 0) note_gap(next[-1]);
  }

  // From the row's last arc to the next that is not tied with it.
  void note_gap(const Offer& last) {
    V tied = last.value, next = infinity<V>();
    if constexpr (kRounds) tied += 0x1p-40 * (std::abs(last.value) + std::abs(last.cost));
    for (const Offer& offer : offers_) {
      if (tied < offer.value) next = std::min(next, offer.value);
    }
    if (next < infinity<V>()) gaps_.push_back(next - last.value);
  }

  // Enough to turn a part of the rows that must move to their next arc.
  V first_step() {
    w_.leftovers.find();
    const double share = kTurnedShare * w_.leftovers.amount / net_.supply;
    return gaps_.empty() ? any_step() : usual_gap(share < kTurnedShare ? share : kTurnedShare);
  }

  // A quantile, unless that is far above the lower gaps: it may lead to a stand-in for "forbidden".
  V usual_gap(double share) {
    constexpr int kMostBits = 10, kLowerPart = 16;
    const auto nth = gaps_.begin() + Offset(share * double(gaps_.size()));
    const auto low = gaps_.begin() + (nth - gaps_.begin()) / kLowerPart;
    std::nth_element(gaps_.begin(), nth, gaps_.end());
    std::nth_element(gaps_.begin(), low, nth);
    return std::min(*nth, scaled(*low, kMostBits));
  }

  V any_step() const {
    if constexpr (kRounds) {
      Smallest least;
      for (Index row = net_.first_row; row < net_.first_filler; ++row) least.add(basis_.value(row));
      if (w_.problem.quantum == 0) return least.value() < kInfinity ? least.value() : 1;
    }
    return w_.problem.quantum;
  }

  // Starts from an auction's flow instead, where that suits, and then returns the first step.
  std::optional<double> seat(Watch& watch) {
    if (!w_.candidates.sparse() || w_.problem.threshold) return {};
    if (!worth_seating(net_, w_.problem.amounts, w_.candidates.listed())) return {};
    Seating seating;
    seating.arcs.reserve(w_.candidates.listed());
    for (Index row = net_.first_row; row < net_.first_filler; ++row) {
      w_.candidates.each_listed(
          row, [&](Index col, double cost) { seating.arcs.push_back({cost, col, false}); });
      seating.starts.push_back(Index(seating.arcs.size()));
      if (row % stride() != 0) continue;
      offers_.clear();
      w_.candidates.each_listed(row, [&](Index col, double cost) { add_offer(col, cost); });
      if (!offers_.empty()) note_gap(std::ranges::min(offers_, {}, &Offer::value));
    }
    const double gap = gaps_.empty() ? any_step() : usual_gap(0.5);
    gaps_.clear();
    if (!seat_rows(net_, gap, w_.problem.quantum, seating, watch)) return {};
    set_prices(seating.prices);
    for (Index row = net_.first_row; row < net_.nodes(); ++row) take_seats(row, seating);
    return std::max(w_.problem.quantum, 4 * seating.epsilon);
  }

  void take_seats(Index row, const Seating& seating) {
    offers_.clear();
    if (net_.is_filler(row)) {
      w_.candidates.each(row, [&](Index col, double cost) { add_offer(col, cost); });
    } else {
      const Index i = row - net_.first_row;
      for (Index k = seating.starts[i]; k < seating.starts[i + 1]; ++k) {
        if (seating.arcs[k].taken) add_offer(seating.arcs[k].col, seating.arcs[k].cost);
      }
      const auto dearest = std::ranges::max_element(offers_, {}, &Offer::value);
      if (!offers_.empty()) std::swap(*dearest, offers_.back());
      if (net_.spare(row) > 0) add_offer(net_.row_hub, 0);
    }
    for (const Offer& offer : offers_) {
      if (basis_.is_top(row) && net_.mass[row] > 0) take(row, offer);
    }
  }

  Workings<V>& w_;
  const Network& net_;
  Basis<V>& basis_;
  std::vector<Offer> offers_;
  std::vector<V> gaps_;
};

}  // namespace bpmatch::flow
