// Bertsekas's auction algorithm with ε-scaling (auction.hpp), finished by shortest augmenting paths
// (paths.hpp). It computes a minimum-cost matching of all the rows, and duals that prove it.
//
// This class has the steps. assignment/routes.hpp says which of them run, and in what
// order.
//
// Invariant: after each phase, every matched row is within ε of its least value (invariants.hpp).
// After the finish it has exactly its least value, up to the rounding of doubles.
//
// It departs from the usual ε-scaling in three ways:
// - Scaling stops early. The rows that lack their best column are freed, and matched again by
//   augmenting paths. So floats reach the optimum too, and not only a total within nε of it.
// - A price war is ended by an augmenting path, which also detects an infeasible problem.
// - Every decision rests on counted work and never on the clock, so the same input always gives the
//   same pairs.
//
// The number of phases is logarithmic in the ratio of the first ε to the last. Within a phase, a
// bounded amount of bidding either halves the free rows or is followed by a path that matches one.
// The finish makes at most two searches for each row.
#pragma once

#include "assignment/auction/auction.hpp"
#include "assignment/auction/epsilon_schedule.hpp"
#include "assignment/auction/free_columns.hpp"
#include "assignment/auction/hungarian.hpp"
#include "assignment/auction/incumbent.hpp"
#include "assignment/auction/invariants.hpp"
#include "assignment/auction/paths.hpp"
#include "assignment/auction/price_grid.hpp"
#include "assignment/auction/ties.hpp"
#include "assignment/auction/tiles.hpp"
#include "assignment/exact/precision_check.hpp"
#include "assignment/initial_prices/initial_prices.hpp"
#include "runtime/invariant.hpp"

namespace bpmatch {

// These three change how a price war is ended. See `end_price_war`.
inline const Shortcut kFreeColumnReduction("free_column_reduction");
inline const Shortcut kBigMPaths("big_m_paths");
inline const Shortcut kRaisedEpsilon("raised_epsilon");

// The steps throw a Status if the solve ends early. `conclude` takes it.
template <class V>
class AuctionSolver {
 public:
  AuctionSolver(Source<V>& source, const Request<V>& request, ThreadTeam& team, Monitor& monitor)
      : request_(request),
        state_(source, request.threshold, team, monitor),
        auction_(state_),
        paths_(state_) {
    std::ranges::copy(request.prices, state_.prices.begin());
    if constexpr (kFloating) {
      precision_.emplace(state_, request_);
      initial_prices_.emplace(state_, request_, *precision_, outcome_);
    }
  }

  const Request<V>& request() const { return request_; }
  const AssignmentState<V>& state() const { return state_; }
  InitialPrices& initial_prices() { return *initial_prices_; }  // for doubles only

  // Matches the tight pairs. In doubles, `initial_prices()` must have scanned the rows.
  void start() {
    if constexpr (!kFloating) state_.scan_all();
    if (std::ranges::count(state_.sizes, 0) > 0) throw Status::infeasible;
    for (Index i = 0; kFloating && i < state_.rows; ++i) check_overflow(state_.best_two(i).best);
    state_.match_tight_pairs();
    checkpoint();
    if constexpr (kFloating) precision_->stop_if_hopeless(largest_magnitude(state_));
  }

  // These two return whether they changed the prices.
  bool restart_with_bp_prices() {
    enter(Stage::bp);
    const bool changed = initial_prices_->restart_with_bp_prices();
    checkpoint();
    return changed;
  }

  bool restart_with_multiscale_prices() {
    enter(Stage::scaling);
    const bool changed = initial_prices_->restart_with_multiscale_prices();
    if (changed) checkpoint();
    return changed;
  }

  // Matches the free rows by augmenting paths alone. Returns false, but keeps its progress, once
  // the latest searches suggest that the rest would take more than `budget_factor` times the work
  // of ε-scaling.
  bool augment_free_rows(double budget_factor) {
    constexpr double kSearchesInMean = 16;      // the span of the running mean of a search's work
    constexpr double kMinShareSpent = 1. / 32;  // of the budget, before the forecast is trusted
    // Searches grow longer as the free columns run out, and in a square problem they all do.
    const double growth = state_.cols == state_.rows ? 8 : 2;
    const double budget = double(work_of(kTypicalScaling)) * budget_factor;
    const double max_spent = request_.short_paths_only ? budget / 2 : kInfinity;
    enter(Stage::finish);
    has_tried_paths_ = true;
    const std::vector<Index> free = state_.free_rows();
    const Offset work_at_start = state_.work();
    double mean_work = 0;
    std::size_t done = 0;
    for (const Index i : free) {
      const Offset before = state_.work();
      augment(i);
      mean_work += (double(state_.work() - before) - mean_work) / kSearchesInMean;
      const double forecast = mean_work * double(free.size() - ++done) * growth;
      const double spent = double(state_.work() - work_at_start);
      if (spent > max_spent) return false;
      // A trial that is likely to be thrown away is not worth waiting for.
      const bool trusted =
          spent > budget * kMinShareSpent &&
          (done > kSearchesInMean || spent > budget / 2 || request_.short_paths_only);
      if (trusted && forecast > budget) return false;
    }
    return true;
  }

  bool has_tried_paths() const { return has_tried_paths_; }

  // Whether the duality gap is hardly more than rounding, so that only ties are left to resolve.
  // This is judged only with a spatial index, whose prices can be that good from the start.
  bool only_ties_remain() {
    constexpr int kMaxEpsilonOverMinShift = 8;
    return state_.source.indexed() &&
           starting_epsilon() < scaled(min_epsilon(), kMaxEpsilonOverMinShift);
  }

  // Whether the candidates of a row take only a few values, on a grid that the prices share.
  bool has_coarse_values() {
    // With more values, ε-scaling is as fast. Multiscale prices are wrong by about the spread, and
    // each unit by which one is too high takes a round.
    const double max_spread_in_units = initial_prices_->are_multiscale() ? 1 : 2;
    const double unit = initial_prices_->unit();
    const auto is_whole = [&](double price) { return price == whole_value(price, unit); };
    return unit > 0 && candidate_spread(state_) <= max_spread_in_units * unit &&
           Offset(state_.rows) * state_.cols <= kMaxPairsForHungarian &&
           std::ranges::all_of(state_.prices, is_whole);
  }

  // Returns false, but keeps its progress, if ε-scaling is likely to be faster.
  bool run_hungarian_method() {
    // The last few rows may need many rounds each, and a search does those at once.
    constexpr WorkPerRow kMaxWorkToHalve{3, 10};
    constexpr double kBudgetFactorForLastRows = 3;
    enter(Stage::finish);
    auction_.release_violating_rows(0);
    const bool matched_all = match_by_hungarian_method(state_, work_of(kMaxWorkToHalve));
    paths_.forget_free_columns();
    stop_if_late();
    return matched_all || augment_free_rows(kBudgetFactorForLastRows);
  }

  void bid_in_tiles() { tiles_.emplace(state_); }

  // Runs phases of the auction, and then the finish.
  void scale_epsilon() {
    enter(Stage::scaling);
    next_forced_finish_ = only_ties_remain() ? 0 : kPhasesBeforeForcedFinish;
    V epsilon = starting_epsilon();
    check_overflow(epsilon);
    for (int phase = 0; epsilon >= min_epsilon(); ++phase) {
      const Offset scans_before = state_.scans;
      if (!run_phase(epsilon, phase)) break;
      checkpoint();
      const double passes = double(state_.scans - scans_before) / state_.rows;
      if (request_.rough && phase > 0 && passes < 1) return;
      if (finish_if_promising(epsilon, phase, passes)) return;
      epsilon = scaled(epsilon, -kEpsilonShift);
    }
    if (request_.quantum == 0) snap_near_ties(scaled(epsilon, kEpsilonShift), true);
    finish(std::numeric_limits<Offset>::max());
  }

  // The last step of an optimal solve: gives every free column the lowest price.
  void price_free_columns() {
    enter(Stage::finish);
    raise_floor(V{});
  }

  // Reads the outcome from the state, and judges its precision.
  void conclude(Status status) {
    outcome_.status = status;
    outcome_.passes += double(state_.scans) / state_.rows;
    outcome_.col_of = read_matching(state_);
    if (status == Status::stopped) incumbent_.write(state_, outcome_);
    if (status == Status::optimal) {
      Duals<V> duals = read_duals(state_, true);
      outcome_.row_duals = std::move(duals.of_rows);
      outcome_.col_duals = std::move(duals.of_cols);
    }
    if constexpr (kFloating) {
      if (!outcome_.row_duals.empty()) precision_->judge(outcome_);
    }
  }

  bool suits_exact_finish() const { return precision_->suits_exact_finish(); }

  bool finish_exactly() {
    const Stage previous = stage_;
    enter(Stage::wide);
    const bool optimal = precision_->finish_exactly(outcome_);
    if (!outcome_.exact_duals) stage_ = previous;  // only exact results report the stage "wide"
    return optimal;
  }

  Outcome<V> take_outcome() {
    enter(stage_);
    return std::move(outcome_);
  }

 private:
  static constexpr bool kFloating = std::is_same_v<V, double>;

  // An amount of work for each row: so many scans, and so many readings of its candidates.
  struct WorkPerRow {
    double scans, visits;
  };

  // These four were tuned on the benchmark's families. Within a factor of two, little changes.
  // What all of ε-scaling takes on uniform costs.
  static constexpr WorkPerRow kTypicalScaling{1, 30};
  // In a price war, rows outbid each other by ε for too few columns. We assume one if this much
  // bidding does not halve the number of free rows.
  static constexpr WorkPerRow kMaxFirstPhaseWorkToHalve{0.5, 3}, kMaxLaterPhaseWorkToHalve{4, 20};
  // If the finish takes more than this, further phases are cheaper.
  static constexpr WorkPerRow kMaxFinishWork{2, 40};

  // Ties cause scans in every phase, so that the prices never appear to settle. The finish is then
  // tried regardless, after this many phases and at this interval.
  static constexpr int kPhasesBeforeForcedFinish = 6, kPhasesBetweenForcedFinishes = 3;

  Offset work_of(WorkPerRow work) const {
    return Offset(state_.rows *
                  (work.scans * state_.source.scan_work() + work.visits * state_.visit_work()));
  }

  // Charges the time since the last call to the stage that is ending.
  void enter(Stage stage) {
    const double now = state_.monitor.seconds();
    outcome_.seconds[int(stage_)] += now - std::exchange(stage_start_, now);
    stage_ = stage;
  }

  // Updates the incumbent, reports progress, and stops if the gap is met or time is up.
  void checkpoint() {
    if (request_.anytime) {
      incumbent_.update(state_, request_.quantum);
      if (request_.report) request_.report(stage_, incumbent_.total(), incumbent_.bound());
      state_.monitor.poll();
    }
    if (state_.monitor.expired() || incumbent_.within(request_.gap)) throw Status::stopped;
  }

  void stop_if_late() {
    if (state_.monitor.expired()) checkpoint();
  }

  void check_overflow([[maybe_unused]] const V& value) const {
    if constexpr (kFloating) {
      if (!(std::abs(value) < kLargestValue)) throw Status::imprecise;
    }
  }

  V augment(Index i, const V& slack = V{}) {
    const V length = paths_.augment(i, slack);
    if (length == infinity<V>()) throw Status::infeasible;
    check_overflow(length);
    if constexpr (kFloating) precision_->stop_if_hopeless(length);
    stop_if_late();
    return length;
  }

  void raise_floor(const V& bound_slack) {
    if (state_.cols == state_.rows) return;
    while (paths_.raise_floor(bound_slack)) stop_if_late();
  }

  V min_epsilon() const { return bpmatch::min_epsilon(state_, request_.quantum); }

  // It is cached, because the estimate reads several whole rows.
  V starting_epsilon() {
    if (!starting_epsilon_) {
      const auto error_shift = initial_prices_ ? initial_prices_->error_shift() : std::nullopt;
      starting_epsilon_ = first_epsilon(state_, request_.quantum, error_shift);
    }
    return *starting_epsilon_;
  }

  // Returns false if the prices have grown so large that ε is lost in their rounding. Phase 0 may
  // raise ε.
  bool run_phase(V& epsilon, int phase) {
    // While the floor rises between phases, rows may pass their bounds by 2^this ε without a scan.
    // That saves rectangular problems a quarter of their scans.
    constexpr int kBoundSlackShift = 4;
    if (phase > 0) auction_.release_violating_rows(epsilon);
    state_.reprice();
    bool done_in_tiles = false;
    if constexpr (kFloating) done_in_tiles = tiles_ && tiles_->run_phase(epsilon, phase == 0);
    if (!done_in_tiles && !bid_until_matched(epsilon, phase == 0)) return false;
    BPMATCH_ASSERT(
        is_epsilon_optimal(state_, epsilon, precision_ ? precision_->largest_seen() : 0, phase));
    paths_.forget_free_columns();
    if (!done_in_tiles) raise_floor(scaled(epsilon, kBoundSlackShift));
    return true;
  }

  bool bid_until_matched(V& epsilon, bool first_phase) {
    const Offset work_to_halve =
        work_of(first_phase ? kMaxFirstPhaseWorkToHalve : kMaxLaterPhaseWorkToHalve);
    std::size_t free = state_.free_rows().size();
    while (!auction_.run(epsilon, state_.work() + work_to_halve)) {
      stop_if_late();
      const std::size_t before = std::exchange(free, state_.free_rows().size());
      if (2 * free < before) continue;
      end_price_war(epsilon, first_phase);
      if (epsilon < min_epsilon()) return false;
      check_overflow(scaled(epsilon, kMaxMarginShift + 2));  // room for four of the largest bids
    }
    return true;
  }

  // An augmenting path raises the contested prices in one step, however far they have to go. It is
  // shorter if the last free columns are made cheaper first. In the first phase, a war also shows
  // that the estimate of ε was too low.
  void end_price_war(V& epsilon, bool first_phase) {
    // A path that is longer than 2^this ε is taken to use a pair that costs a big M. Its length
    // then says nothing about ε, and the next free row is likely to need such a path too.
    constexpr int kMaxOrdinaryLengthShift = 12;
    // The raised ε is at least 2^-this of the path's length.
    constexpr int kMaxLengthOverEpsilonShift = 3;
    if constexpr (kFloating) {
      if (may_reduce_free_columns()) {
        kFreeColumnReduction.record();
        precision_->note_magnitude();
        reduce_free_columns(state_);
      }
    }
    paths_.forget_free_columns();
    const std::vector<Index> free = state_.free_rows();
    const bool may_raise = first_phase && war_may_raise_epsilon(state_, std::ssize(free), epsilon);
    for (const Index i : free) {
      const V length = augment(i);
      if (length > scaled(epsilon, kMaxOrdinaryLengthShift) && kBigMPaths.enabled()) {
        kBigMPaths.record();
        continue;
      }
      if (may_raise && kRaisedEpsilon.enabled()) {
        kRaisedEpsilon.record();
        epsilon = std::max(scaled(epsilon, 1), scaled(length, -kMaxLengthOverEpsilonShift));
      }
      return;
    }
  }

  // Reading more columns would take longer than a war, or too much memory.
  bool may_reduce_free_columns() {
    constexpr Index kMaxFreeColumns = 64, kMinColumnsPerFreeColumn = 32;
    const Index most = std::min(kMaxFreeColumns, state_.cols / kMinColumnsPerFreeColumn);
    return kFreeColumnReduction.enabled() && state_.cols == state_.rows &&
           initial_prices_->can_sample_rows() && std::ssize(state_.free_rows()) <= most;
  }

  // Tries the finish if the phase that has just taken these `passes` over the costs suggests that
  // it will be cheap. Returns whether it succeeded.
  bool finish_if_promising(const V& epsilon, int phase, double passes) {
    constexpr double kMaxPassesIfSettled = 0.1;
    constexpr int kPhasesBeforeSnapping = 3;  // earlier, ε is too large to tell ties from the rest
    // A forced finish may also take 2^-this of the work so far. Wide integers get more, since they
    // may have hundreds of phases to go.
    constexpr int kForcedShareShift = kFloating ? 4 : 0;
    // The finish rounds the prices to whole quanta, which would undo a phase with so small an ε.
    if (approximate(epsilon) < 4 * request_.quantum) return false;
    const bool settled = passes < kMaxPassesIfSettled && is_small_enough_to_finish(state_, epsilon);
    const bool forced = !settled && phase >= next_forced_finish_;
    const bool may_snap = forced || (!settled && phase >= kPhasesBeforeSnapping);
    const bool snapped = may_snap && snap_near_ties(epsilon, forced);
    if (!(settled || forced || snapped)) return false;
    const Offset share = forced ? state_.work() >> kForcedShareShift : 0;
    if (finish(std::max(work_of(kMaxFinishWork), share))) return true;
    if (settled || forced) next_forced_finish_ = phase + kPhasesBetweenForcedFinishes;
    enter(Stage::scaling);
    return false;
  }

  bool snap_near_ties([[maybe_unused]] const V& epsilon, [[maybe_unused]] bool lenient) {
    if constexpr (kFloating) return make_ties_exact(state_, epsilon, lenient);
    return false;
  }

  // Frees the rows that lack their best column, and matches them by augmenting paths. Returns false
  // once it expects to take more than `max_work`.
  bool finish(Offset max_work) {
    constexpr double kMinShareSpent = 1. / 32;  // of `max_work`, before the pace is judged
    enter(Stage::finish);
    V rounding{};
    if constexpr (kFloating) {
      precision_->note_magnitude();
      put_prices_on_grid(state_, request_.quantum);
      // Small differences on top of a huge constant are not rounding, so the prices limit it too.
      const double limit = request_.quantum > 0 ? 0 : std::ranges::max(state_.prices) * 0x1p-24;
      rounding = std::min(working_magnitude(state_) * kTieRounding, limit);
    }
    // Floats tie only up to rounding, and a strict search would cross all such ties. So the first
    // round allows some slack. That can add up in a few rows, which a strict round then repairs.
    const Offset work_at_start = state_.work();
    for (const V& slack : {scaled(rounding, -2), V{}}) {
      auction_.release_violating_rows(rounding);
      paths_.forget_free_columns();
      const std::vector<Index> free = state_.free_rows();
      for (std::size_t done = 0; done < free.size(); ++done) {
        // The remaining searches are unlikely to be shorter than those so far.
        const double share = std::min(1.0, kMinShareSpent + double(done) / double(free.size()));
        if (double(state_.work() - work_at_start) > share * double(max_work)) return false;
        augment(free[done], slack);
      }
      if (slack == V{}) break;
    }
    return true;
  }

  const Request<V>& request_;
  AssignmentState<V> state_;
  Auction<V> auction_;
  AugmentingPaths<V> paths_;
  Incumbent<V> incumbent_;
  Outcome<V> outcome_;
  std::optional<TiledAuction> tiles_;  // these three are for doubles only
  std::optional<PrecisionCheck> precision_;
  std::optional<InitialPrices> initial_prices_;
  std::optional<V> starting_epsilon_;
  bool has_tried_paths_ = false;
  int next_forced_finish_ = 0;  // a phase
  Stage stage_ = Stage::scan;
  double stage_start_ = 0;
};

}  // namespace bpmatch
