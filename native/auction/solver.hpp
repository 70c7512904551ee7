// The `auto` method: candidates, first prices, ε-scaling, and an exact
// finish by shortest augmenting paths. Each stage is entered or left on the work counted so far,
// never on the clock, so that the same input always gives the same pairs.
//
// It ends because ε falls after every phase until it reaches a least value, a phase that stalls
// takes an augmenting path and so has one free row fewer, and the finish makes two searches a row
// at most.
#pragma once

#include "auction/auction.hpp"
#include "auction/incumbent.hpp"
#include "auction/ladder.hpp"
#include "auction/opening.hpp"
#include "auction/paths.hpp"
#include "auction/scales.hpp"
#include "auction/scrutiny.hpp"
#include "auction/solve.hpp"
#include "auction/ties.hpp"
#include "auction/tiles.hpp"
#include "numbers/precision.hpp"

namespace bpmatch {

template <class V>
class Solver {
 public:
  Solver(Source<V>& source, const Request<V>& request, Team& team, Watch& watch)
      : request_(request),
        market_(source, request.threshold, team, watch),
        auction_(market_),
        paths_(market_) {
    if constexpr (kFloating) {
      scrutiny_.emplace(market_, request_);
      opening_.emplace(market_, request_, *scrutiny_, outcome_);
    }
  }

  Outcome<V> solve() {
    try {
      start();
      const bool easy = try_paths_alone();
      if (!easy && request_.only_easy) throw Status::hard;
      if (!easy && !try_scaling_as_is()) {
        enter(Stage::scaling);
        if (opening_ && opening_->start_again()) checkpoint();
        scale();
      }
      enter(Stage::finish);
      raise_floor();
    } catch (const Status& status) {
      outcome_.status = status;
    }
    outcome_.passes += double(market_.scans) / market_.rows;
    outcome_.col_of = read_matching(market_);
    if (outcome_.status == Status::stopped) incumbent_.write(market_, outcome_);
    if (outcome_.status == Status::optimal) {
      read_duals(market_, true, 0, outcome_.row_duals, outcome_.col_duals);
    }
    if constexpr (kFloating) {
      const Stage last = stage_;
      enter(Stage::wide);
      if (!outcome_.row_duals.empty()) scrutiny_->conclude(outcome_);
      if (!outcome_.exact_duals) stage_ = last;
    }
    enter(stage_);
    return std::move(outcome_);
  }

 private:
  static constexpr bool kFloating = std::is_same_v<V, double>;

  // Work for each row: so many scans, and so many visits to its candidates.
  struct Budget {
    double scans, visits;
  };

  // Measured on the benchmark's families. Within a factor of two of these, little changes.
  static constexpr Budget kPathsAlone{1, 30};   // what ε-scaling takes on uniform costs
  static constexpr Budget kFirstStint{0.5, 3};  // should halve the first phase's free rows
  static constexpr Budget kStint{4, 20};        // the same for later phases
  static constexpr Budget kFinish{2, 40};       // beyond this, more phases are cheaper
  static constexpr int kGraceShift = 4;         // spares wide problems a quarter of their scans

  Offset work_of(Budget budget) const {
    return Offset(market_.rows * (budget.scans * market_.source.scan_work() +
                                  budget.visits * market_.visit_work()));
  }

  void enter(Stage stage) {
    const double now = market_.watch.seconds();
    outcome_.seconds[int(stage_)] += now - std::exchange(stage_start_, now);
    stage_ = stage;
  }

  // Records the state, reports it, and stops if it is good enough or time is up.
  void checkpoint() {
    if (request_.anytime) {
      incumbent_.consider(market_, request_.quantum);
      if (request_.report) request_.report(stage_, incumbent_.total(), incumbent_.bound());
      market_.watch.look();
    }
    if (market_.watch.expired() || incumbent_.within(request_.gap)) throw Status::stopped;
  }

  void stop_if_late() {
    if (market_.watch.expired()) checkpoint();
  }

  void check_size([[maybe_unused]] const V& value) const {
    if constexpr (kFloating) {
      if (!(std::abs(value) < kLargestValue)) throw Status::imprecise;
    }
  }

  void start() {
    std::copy(request_.prices.begin(), request_.prices.end(), market_.prices.begin());
    if constexpr (kFloating) {
      opening_->first_scan();
    } else {
      market_.scan_all();
    }
    if (std::ranges::count(market_.sizes, 0) > 0) throw Status::infeasible;
    for (Index i = 0; kFloating && i < market_.rows; ++i) check_size(market_.offer(i).best);
    market_.match_tight_pairs();
    checkpoint();
    if constexpr (kFloating) {
      scrutiny_->check(largest_magnitude(market_));
      if (!opening_->wants_bp()) return;
      enter(Stage::bp);
      opening_->run_bp();
      checkpoint();
    }
  }

  V augment(Index i, const V& slack = V{}) {
    const V length = paths_.augment(i, slack);
    if (length == infinity<V>()) throw Status::infeasible;
    check_size(length);
    if constexpr (kFloating) scrutiny_->check(length);
    stop_if_late();
    return length;
  }

  void raise_floor(const V& grace = V{}) {
    if (market_.cols == market_.rows) return;
    while (paths_.raise_floor(grace)) stop_if_late();
  }

  // Limits on the work of paths alone.
  struct Allowance {
    double usual, if_flat;  // on the work expected
    double most;            // on the work spent
  };

  Allowance allowance() const {
    const double plain = double(work_of(kPathsAlone));
    if (request_.only_easy) return {plain, plain, plain / 2};
    const double usual = plain * (opening_ ? opening_->patience() : 1);
    return {usual, 32 * usual, kInfinity};  // ε-scaling cannot shorten a path of length zero
  }

  // Wide, gated and tie-heavy problems need only short paths. Gives up once the latest searches
  // suggest that the rest would cost more than ε-scaling.
  bool try_paths_alone() {
    constexpr double kMemory = 16;           // searches that the running mean spans
    constexpr double kLeastTrial = 1. / 32;  // of the budget
    // Searches grow longer as the free columns run out, and in a square problem they all do.
    const double growth = market_.cols == market_.rows ? 8 : 2;
    enter(Stage::finish);
    const std::vector<Index> free = market_.free_rows();
    const auto [allowed, if_flat, most] = allowance();
    const Offset first = market_.work();
    double recent = 0;
    std::size_t done = 0, flat = 0;
    for (const Index i : free) {
      const Offset before = market_.work();
      flat += augment(i) == V{};
      recent += (double(market_.work() - before) - recent) / kMemory;
      const double expected = recent * double(free.size() - ++done) * growth;
      const double spent = double(market_.work() - first);
      if (spent > most) return false;
      if (expected > (3 * flat > done ? if_flat : allowed) && spent > allowed * kLeastTrial &&
          (done > kMemory || spent > allowed / 2)) {
        return false;
      }
    }
    return true;
  }

  V least_epsilon() const { return bpmatch::least_epsilon(market_, request_.quantum); }

  // Without a coarse start, for one more pass at most.
  bool try_scaling_as_is() {
    return opening_ && opening_->mirrored() && scale(market_.scans + market_.rows);
  }

  // Returns false once the scans pass `last_scan`.
  bool scale(Offset last_scan = std::numeric_limits<Offset>::max()) {
    // Ties keep a phase from ever looking settled. The finish is then tried once they can be made
    // exact, and also every third phase, for a share of the work so far.
    constexpr int kPhasesBeforeMending = 3, kPhasesBeforeTrying = 6, kPhasesBetweenTries = 3;
    constexpr int kShareShift = kFloating ? 4 : 0;
    enter(Stage::scaling);
    V epsilon = first_epsilon(market_, request_.quantum, opening_ && opening_->coarse());
    check_size(epsilon);
    // With no gap beyond rounding, only ties are left. Tiles would send rows to the same columns.
    const bool tied = market_.source.indexed() && epsilon < scaled(least_epsilon(), 8);
    for (int phase = 0, next_try = tied ? 0 : kPhasesBeforeTrying; epsilon >= least_epsilon();
         ++phase) {
      const Offset scans_before = market_.scans;
      if (phase > 0) auction_.release_beyond(epsilon);
      market_.reprice();
      if (tied || !run_tiled_phase(epsilon, phase == 0)) {
        if (!run_phase(epsilon, phase == 0, last_scan)) break;
        raise_floor(scaled(epsilon, kGraceShift));
      }
      if (market_.scans > last_scan) return false;
      checkpoint();
      const double passes = double(market_.scans - scans_before) / market_.rows;
      if (request_.rough && phase > 0 && passes < 1) return true;
      const bool settled = passes < 0.1 && fine_enough(market_, epsilon);
      // Rounding the prices to integers would undo the last few phases.
      const bool near_quantum = approximate(epsilon) < 4 * request_.quantum;
      const bool due = !settled && phase >= next_try;
      const bool mendable = due || (!settled && phase >= kPhasesBeforeMending);
      if (!near_quantum && ((mendable && mend_ties(epsilon, due)) || settled || due)) {
        const Offset share = due ? market_.work() >> kShareShift : 0;
        if (try_finish(std::max(work_of(kFinish), share))) return true;
        if (settled || due) next_try = phase + kPhasesBetweenTries;
        enter(Stage::scaling);
      }
      epsilon = scaled(epsilon, -kEpsilonShift);
    }
    if (request_.quantum == 0) mend_ties(scaled(epsilon, kEpsilonShift), true);
    return try_finish(std::numeric_limits<Offset>::max());
  }

  // Returns whether that has ended the phase.
  bool run_tiled_phase([[maybe_unused]] V& epsilon, [[maybe_unused]] bool first) {
    if constexpr (kFloating) {
      if (!market_.source.indexed()) return false;
      if (!tiles_) tiles_.emplace(market_);
      paths_.forget_free_columns();
      return tiles_->run_phase(epsilon, first);
    }
    return false;
  }

  // Returns false if the prices have outgrown ε. The first phase also raises an ε that is too
  // small.
  bool run_phase(V& epsilon, bool first, Offset last_scan) {
    constexpr int kStandInShift = 12;  // a path of over 2^this ε has crossed to a huge stand-in
    std::size_t free = market_.free_rows().size();
    while (!auction_.run(epsilon, market_.work() + work_of(first ? kFirstStint : kStint))) {
      stop_if_late();
      if (market_.scans > last_scan) break;
      const std::size_t before = std::exchange(free, market_.free_rows().size());
      if (2 * free < before) continue;
      // A price war. A path ends it in one step, however high it would go, or shows that it would
      // never end. After a path to a stand-in, more are likely.
      paths_.forget_free_columns();
      for (const Index i : market_.free_rows()) {
        const V length = augment(i);
        if (length > scaled(epsilon, kStandInShift)) continue;
        if (first) epsilon = std::max(scaled(epsilon, 1), scaled(length, -3));
        break;
      }
      if (epsilon < least_epsilon()) return false;
      check_size(scaled(epsilon, kStandInShift));
    }
    paths_.forget_free_columns();
    return true;
  }

  bool mend_ties([[maybe_unused]] const V& epsilon, [[maybe_unused]] bool eager) {
    if constexpr (kFloating) return make_ties_exact(market_, epsilon, eager);
    return false;
  }

  // Makes each row's pair its best. Gives up after `allowed` work.
  bool try_finish(Offset allowed) {
    enter(Stage::finish);
    constexpr double kLeastShare = 1. / 32;  // of the work allowed, before the pace is judged
    // Floats tie only to within rounding, and a search that takes that seriously crosses all the
    // ties. Forgiving it can add up in a few rows, which a second, strict round mends.
    V rounding{};
    if constexpr (kFloating) {
      scrutiny_->note_magnitude();
      put_prices_on_grid(market_, request_.quantum);
      // Small differences on top of a huge constant are no rounding, hence the second limit.
      const double most = request_.quantum > 0 ? 0 : std::ranges::max(market_.prices) * 0x1p-24;
      rounding = std::min(working_magnitude(market_) * 0x1p-44, most);
    }
    const Offset first = market_.work();
    for (const V& slack : {scaled(rounding, -2), V{}}) {
      auction_.release_beyond(rounding);
      paths_.forget_free_columns();
      const std::vector<Index> free = market_.free_rows();
      for (std::size_t done = 0; done < free.size(); ++done) {
        // The searches left will be no shorter than those so far.
        const double share = std::min(1.0, kLeastShare + double(done) / double(free.size()));
        if (double(market_.work() - first) > share * double(allowed)) return false;
        augment(free[done], slack);
      }
      if (slack == V{}) break;
    }
    return true;
  }

  const Request<V>& request_;
  Market<V> market_;
  Auction<V> auction_;
  Paths<V> paths_;
  std::optional<TiledAuction> tiles_;
  Incumbent<V> incumbent_;
  Outcome<V> outcome_;
  std::optional<Scrutiny> scrutiny_;  // these two are for doubles
  std::optional<Opening> opening_;
  Stage stage_ = Stage::scan;
  double stage_start_ = 0;
};

template <class V>
Outcome<V> solve_by_auction(Source<V>& source, const Request<V>& request, Team& team,
                            Watch& watch) {
  return Solver<V>(source, request, team, watch).solve();
}

}  // namespace bpmatch
