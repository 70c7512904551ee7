// When to bid and when to finish.
//
// Shortest paths alone settle most problems within a few passes. Where they do not, ε-scaling finds
// prices from which they are short, and the finish is tried again after each phase. Ties defeat
// that: among tied pairs the prices differ by about ε, however small it is. So the phases then go
// on until ε is too small to matter, and the prices are rounded (integers) or accepted (floats).
#pragma once

#include <cmath>
#include <limits>

#include "flow/auction.hpp"
#include "flow/paths.hpp"
#include "numbers/wide.hpp"

namespace bpmatch::flow {

template <class V>
class Schedule {
 public:
  Schedule(Network<V>& network, const Problem<V>& problem)
      : net_(network), paths_(network), quantum_(problem.quantum) {
    const auto most = problem.most.first(net_.rows);
    const Offset units = std::accumulate(most.begin(), most.end(), Offset(net_.members));
    pass_ = net_.rows * net_.scan_work() + kUnitWork * std::min(units, kMostUnits * net_.members);
  }

  // Returns the ε for which the flow is optimal: zero, or below 2^-kFinestBits of the peak price.
  V run() {
    // The budget doubles, and the finish needs only so much.
    for (Offset budget = kFirstPasses * pass_;; budget *= 2) {
      if (finish(std::max(budget, kLeastBudget))) return V{};
      if (start_scaling()) break;
    }
    bool placed = true;
    for (; !finest(); placed = next_phase()) {  // ε falls geometrically
      if (epsilon_ >= quantum_ && finish(std::max(std::min(pass_, phase_work_), kLeastBudget)))
        return V{};
    }
    if (quantum_ == V{} && placed) return epsilon_;
    finish(std::numeric_limits<Offset>::max());
    return V{};
  }

 private:
  // Work is measured in passes: a scan of every row, and a few bids for each unit.
  static constexpr Offset kUnitWork = 500, kMostUnits = 8;
  // A few milliseconds, in which shortest paths solve small problems outright.
  static constexpr Offset kLeastBudget = 1 << 22;
  // Uniform costs take under one pass beyond the first scan; geometric ones take hundreds.
  static constexpr Offset kFirstPasses = 2;
  // Phases were seen to take up to about 25. The limit only guards against rounding.
  static constexpr Offset kPhasePasses = 200;
  // Past this, the finish is left to leap to the scale of a huge cost.
  static constexpr int kMostClimbs = 12;
  static constexpr int kPhaseBits = 2;    // ε falls fourfold
  static constexpr int kLeapBits = 6;     // a bid is at most 64ε
  static constexpr int kFinestBits = 46;  // ε stays 16 times the rounding error or more

  static V rounded_up(const V& value, const V& step) {
    if constexpr (std::is_same_v<V, double>) {
      return std::ceil(value / step) * step;
    } else {
      const int bits = std::ilogb(approximate(step));
      return -scaled(scaled(-value, -bits), bits);
    }
  }

  // How far a price lies below the next multiple of the quantum.
  V shortfall(const V& price) const { return rounded_up(price, quantum_) - price; }

  // The widest range of shortfalls that no price has, as its width and its lower end. Rounding that
  // parts the prices there breaks no inequality, if the range is wider than ε.
  std::pair<V, V> widest_gap() const {
    std::vector<V> taken;
    for (const V& price : net_.price) taken.push_back(shortfall(price));
    std::sort(taken.begin(), taken.end());
    std::pair<V, V> widest{taken.front() + quantum_ - taken.back(), -quantum_};
    for (std::size_t k = 1; k < taken.size(); ++k) {
      widest = std::max(widest, {taken[k] - taken[k - 1], taken[k - 1]});
    }
    return widest;
  }

  bool finest() const {
    if (scaled(epsilon_, -kPhaseBits) == V{}) return true;
    if (std::is_same_v<V, double> && approximate(epsilon_) <= std::ldexp(net_.peak, -kFinestBits)) {
      return true;
    }
    // Many prices lie exactly ε apart, and rounding can make that look like a little more.
    return epsilon_ < quantum_ && widest_gap().first > epsilon_ + scaled(epsilon_, -4);
  }

  // From whole prices, the finish rounds nothing and meets ties as ties.
  bool finish(Offset budget) {
    if (quantum_ > V{}) {
      const V cut = widest_gap().second;
      for (Index node = 0; node < net_.members + 2; ++node) {
        const V lift = shortfall(net_.price[node]) <= cut ? quantum_ : V{};
        net_.set_price(node, rounded_up(net_.price[node], quantum_) + lift);
      }
      net_.raise_bounds([&](const V& bound) { return rounded_up(bound, quantum_); });
    }
    return paths_.run(double(budget));
  }

  Auction<V> auction() { return {net_, epsilon_, scaled(epsilon_, kLeapBits)}; }

  bool next_phase() {
    epsilon_ = scaled(epsilon_, -kPhaseBits);
    const Offset start = net_.work;
    const bool placed = auction().run(kPhasePasses * pass_);
    phase_work_ = net_.work - start;
    return placed;
  }

  // Raises ε from the scale of the prices so far until a phase makes good progress to its end. The
  // largest cost is no guide, as it may stand for "forbidden".
  bool start_scaling() {
    const auto first_col = net_.price.begin() + net_.rows;
    const auto [low, high] = std::minmax_element(first_col, net_.price.begin() + net_.members);
    std::vector<V> rows(net_.price.begin(), first_col);
    std::sort(rows.begin(), rows.end());
    const V spread = std::max({*high - *low, rows[rows.size() / 2] - rows.front(), quantum_});
    epsilon_ = scaled(spread, -kPhaseBits);
    for (int climb = 0; climb < kMostClimbs && epsilon_ > V{}; ++climb) {
      Auction<V> phase = auction();
      for (Offset before = net_.unplaced(), left;; before = left) {  // while that falls
        if (phase.run(kFirstPasses * pass_)) return true;
        if ((left = net_.unplaced()) >= before - before / 4) break;
      }
      epsilon_ = scaled(epsilon_, kPhaseBits);
    }
    return false;
  }

  Network<V>& net_;
  Paths<V> paths_;
  const V quantum_;
  V epsilon_{};
  Offset pass_;
  Offset phase_work_ = 0;  // a try at the finish is worth no more than the phase that it may save
};

}  // namespace bpmatch::flow
