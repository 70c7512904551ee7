// The flow solver: a network simplex that starts from guessed prices, and sees few arcs at a time.
//
// The usual method gives the artificial arcs a huge cost, which throws any guess away, rounds the
// small costs away, and makes every arc a candidate. Here their cost starts where the guess puts
// it. Each round *presses* the tops that have mass left by a step, which doubles, and pivots on the
// arcs within reach of that step. So prices move no further than they must, and a huge cost is
// reached only if the optimum needs it.
//
// Before each round, the rows whose value has passed their list's bound are scanned again. When no
// mass is left and no row can gain, the basis is optimal over all pairs.
//
// The rounds end. No artificial arc returns, but to hand on a rounding error, and between presses
// every pivot is one of a strongly feasible simplex. Once no arc gains, the step grows until the
// pressed trees reach another, or they are seen to have no way out.
#pragma once

#include "flow/answer.hpp"
#include "flow/start.hpp"

namespace bpmatch::flow {

template <class V>
class Rounds {
 public:
  Rounds(Workings<V>& workings, const V& step)
      : w_(workings), net_(w_.net), basis_(w_.basis), simplex_(w_.simplex), step_(step) {}

  Status run(std::vector<Index>& stuck) {
    const Problem<V>& problem = w_.problem;
    Leftovers<V>& leftovers = w_.leftovers;
    for (double before = kInfinity;; before = leftovers.amount) {
      simplex_.refresh();
      leftovers.find();
      const bool placed = leftovers.tops.empty();
      if (problem.unplaced > 0) {
        if (leftovers.amount <= problem.unplaced * problem.amounts.moved) return Status::stopped;
        if (idle_ > kMostIdleGuessing && past_the_costs()) return Status::infeasible;
      }
      if (placed) centre();
      const Index gaining = survey();
      if constexpr (kRounds) {
        if (problem.report) problem.report(lower_bound());
      }
      if (placed && gaining == 0) return Status::optimal;
      if (!placed && leftovers.amount >= before && problem.amounts.per_pair == kInfinity) {
        stuck = leftovers.stuck(w_.candidates);
        if (!stuck.empty()) return Status::infeasible;
      }
      if (placed || gaining > kManyGaining * net_.rows) {
        simplex_.run();
      } else {
        press(gaining);
      }
    }
  }

 private:
  static constexpr bool kRounds = Workings<V>::kRounds;
  // After rounds with no pivot, the step grows faster: at most 2^13 times, which the wide integers
  // have room for.
  static constexpr int kMostIdle = 12;
  // A coarse problem may be infeasible where the true one is not.
  static constexpr int kMostIdleGuessing = 2;
  // The shares of the rows that may gain while the step still grows, and while it is still taken.
  // With no such limits, shifted samples took ten times the scans.
  static constexpr double kFewGaining = 0.02, kManyGaining = 0.25;

  void press(Index gaining) {
    const Offset pivots = simplex_.pivots;
    for (const Index top : w_.leftovers.tops) basis_.press(top, step_);
    simplex_.refresh();
    simplex_.run();
    idle_ = simplex_.pivots == pivots ? std::min(idle_ + 1, kMostIdle) : 0;
    // While the lists are what holds mass back, a larger step would only inflate the prices.
    if (gaining == 0 || (gaining <= kFewGaining * net_.rows && !past_the_costs())) {
      step_ = scaled(step_, 1 + idle_);
    }
  }

  bool past_the_costs() const { return simplex_.largest_cost() <= step_; }

  // The tolerance goes by the size of the prices, so they must be no larger than the duals.
  void centre() {
    if constexpr (kRounds) {
      const double level = w_.col_level();
      if (std::abs(level) <= simplex_.scale / 4) return;
      basis_.shift(-level);
      simplex_.refresh();
    }
  }

  // Chooses the active arcs, and returns the number of rows that can gain by some arc.
  Index survey() {
    simplex_.gather();
    relist();
    Index gaining = 0;
    for (Index row = net_.first_row; row < net_.nodes(); ++row) {
      if (net_.mass[row] == 0) continue;
      bool gains = simplex_.open(row, step_);
      if (!net_.is_filler(row)) {
        gains |=
            simplex_.offer_all(w_.candidates.listed_cols(row), w_.candidates.listed_costs(row));
      }
      w_.candidates.each_free(
          row, [&](Index col, const V& cost) { gains |= simplex_.offer(col, cost); });
      if (!gains && in_doubt(row)) {  // its list holds nothing but full arcs
        w_.candidates.each_allowed(row, [&](Index col, const V& cost) {
          return !(simplex_.gains(col, cost) && (gains = simplex_.offer(col, cost)));
        });
      }
      simplex_.close();
      gaining += gains;
    }
    return gaining;
  }

  // Whether an arc that is not listed might gain.
  bool in_doubt(Index row) const {
    return !w_.candidates.complete(row) && net_.mass[row] > 0 &&
           w_.candidates.bound(row) + simplex_.tolerance < basis_.value(row);
  }

  void relist() {
    if (w_.candidates.whole()) return;
    w_.candidates.see(basis_.price.data());
    children_.assign(net_.nodes(), 0);
    for (Index col = 0; col < net_.cols; ++col) ++children_[basis_.parent(col)];
    stale_.clear();
    for (Index row = net_.first_row; row < net_.first_filler; ++row) {
      if (!in_doubt(row)) continue;
      const double further = children_[row] + double(simplex_.full_arcs(row).size());
      stale_.push_back(w_.candidates.list_for(row, further));
    }
    w_.candidates.scan(stale_);
  }

  // What the prices prove, if pairs have no limit.
  double lower_bound() const {
    double bound = 0;
    for (Index node = 0; node < net_.nodes(); ++node) {
      if (net_.mass[node] == 0) continue;
      double value = node < net_.root ? -basis_.price[node] : kInfinity;
      if (node > net_.root) {
        if (!w_.candidates.complete(node)) value = w_.candidates.bound(node);
        w_.candidates.each(node, [&](Index col, double cost) {
          value = std::min(value, cost + basis_.price[col]);
        });
      }
      bound += net_.mass[node] * value;
    }
    return std::isfinite(bound) ? bound : -kInfinity;
  }

  Workings<V>& w_;
  const Network& net_;
  Basis<V>& basis_;
  Simplex<V>& simplex_;
  V step_;
  int idle_ = 0;  // presses in a row that brought no pivot
  std::vector<Index> children_;
  std::vector<typename Candidates<V>::Wanted> stale_;
};

template <class V>
Plan<V> solve(Source<V>& source, const Problem<V>& problem, Team& team, Watch& watch) {
  Workings<V> workings(source, problem, team, watch);
  Plan<V> plan{};
  try {
    const V step = Start<V>(workings).run(watch);
    plan.status = Rounds<V>(workings, step).run(plan.stuck);
  } catch (const LostPrecision&) {
    plan.status = Status::imprecise;
  }
  Answer<V>(workings).read(plan);
  return plan;
}

}  // namespace bpmatch::flow
