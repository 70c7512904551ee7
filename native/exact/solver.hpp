// The `auto` method: candidates, BP for first prices, ε-scaling, and an exact finish by shortest
// augmenting paths. Each stage is entered or left on the work counted so far, never on the clock, so
// that the same input always gives the same pairs.
//
// It ends because ε falls at every phase but the first, a phase matches a row by an augmenting path
// whenever it overruns its budget, and the finish makes one search a row.
#pragma once

#include <cstdio>

#include "exact/auction.hpp"
#include "exact/first_prices.hpp"
#include "exact/incumbent.hpp"
#include "exact/paths.hpp"
#include "exact/precision.hpp"

namespace bpmatch {

template <class V>
class Solver {
 public:
  Solver(Source<V>& source, const Request<V>& request, Team& team, Watch& watch)
      : request_(request),
        market_(source, request.threshold, team, watch),
        auction_(market_),
        paths_(market_) {}

  Outcome<V> solve() {
    try {
      start();
      if (!try_paths_alone()) scale();
      enter(Stage::finish);
      while (market_.cols > market_.rows && paths_.raise_floor()) stop_if_late();
      log("finish");
    } catch (const Status& status) {
      outcome_.status = status;
    }
    enter(stage_);
    outcome_.passes += double(market_.scans) / market_.rows;
    outcome_.col_of = read_matching(market_);
    if (outcome_.status == Status::stopped) incumbent_.write(market_, outcome_);
    if (outcome_.status == Status::optimal) {
      read_duals(market_, true, outcome_.row_duals, outcome_.col_duals);
    }
    if constexpr (kFloating) {
      if (!outcome_.row_duals.empty() && !precise()) outcome_.status = Status::imprecise;
    }
    return std::move(outcome_);
  }

 private:
  static constexpr bool kFloating = std::is_same_v<V, double>;
  static constexpr Offset kNoLimit = std::numeric_limits<Offset>::max();

  void log(const char* what, double x = 0) {  // TUNE
    if (tune("LOG", 0) && !request_.rough) std::fprintf(stderr, "  %-8s %9.3g  t=%7.2fms scans=%6.2f visits=%7.1f free=%zu\n", what, x, market_.watch.seconds() * 1e3, double(market_.scans) / market_.rows, double(market_.visits) / market_.rows, market_.free_rows().size());
  }

  void enter(Stage stage) {
    const double now = market_.watch.seconds();
    outcome_.seconds[int(stage_)] += now - std::exchange(stage_start_, now);
    stage_ = stage;
  }

  // Records the state, reports it, and stops if it is good enough or time is up.
  void checkpoint() {
    if (!request_.anytime) return;
    put_prices_on_grid();
    incumbent_.consider(market_);
    if (request_.report) request_.report(stage_, incumbent_.total(), incumbent_.bound());
    market_.watch.look();
    if (market_.watch.expired() || incumbent_.within(request_.gap)) throw Status::stopped;
  }

  void stop_if_late() {
    if (!market_.watch.expired()) return;
    checkpoint();
    throw Status::stopped;
  }

  void check_size(const V& value) const {
    if constexpr (kFloating) {
      if (!(std::abs(value) < kLargestValue)) throw Status::imprecise;
    }
  }

  // The work of reading every row and visiting its candidates so many times.
  Offset budget(double passes, double visits) const {
    return Offset(market_.rows * (passes * market_.source.scan_work() + visits * market_.visit_work()));
  }

  void start() {
    std::copy(request_.prices.begin(), request_.prices.end(), market_.prices.begin());
    market_.scan_all();
    log("scan");
    best_costs_.resize(market_.rows);
    for (Index i = 0; i < market_.rows; ++i) {
      if (market_.sizes[i] == 0) throw Status::infeasible;
      const V* costs = market_.costs(i);
      best_costs_[i] = approximate(*std::min_element(costs, costs + market_.sizes[i]));
      check_size(market_.offer(i).best);
    }
    match_tight_pairs();
    checkpoint();
    if constexpr (kFloating) {
      if (request_.prices.empty()) try_sample();
      if (request_.prices.empty() || tune("WBP", 0)) try_bp();
    }
  }

  double free_share() const { return double(market_.free_rows().size()) / market_.rows; }

  V bound() const {
    std::vector<V> row_duals, col_duals;
    return read_duals(market_, false, row_duals, col_duals);
  }

  void restart_from(const std::vector<V>& prices, bool rescan) {
    for (Index i = 0; i < market_.rows; ++i) {
      if (market_.col_of[i] != kNone) market_.release(i);
    }
    std::copy(prices.begin(), prices.end(), market_.prices.begin());
    put_prices_on_grid();
    if (rescan) market_.scan_all();
    match_tight_pairs();
  }

  // Takes the prices unless they weaken the bound.
  void propose(const std::vector<V>& prices, bool rescan) {
    if (prices.empty()) return;
    const std::vector<V> former(market_.prices.begin(), market_.prices.end());
    const V former_bound = bound();
    restart_from(prices, rescan);
    if (!(bound() >= former_bound)) restart_from(former, rescan), log("reverted");
    checkpoint();
  }

  void try_sample() {
    if (market_.source.indexed() || market_.rows < tune("SMIN", 100) || free_share() < tune("SF", 0.55)) return;
    propose(prices_from_sample(market_, request_.max_iterations, outcome_.passes), true);
    log("sample");
  }

  void try_bp() {
    const int iterations = std::min(request_.max_iterations, int(tune("IT", 4)));
    if (iterations == 0 || market_.cols > market_.rows || market_.rows > tune("BPN", 30000) || free_share() < 0.2) return;
    enter(Stage::bp);
    outcome_.iterations = iterations;
    propose(prices_from_bp(market_, iterations), false);
    log("bp");
  }

  // Gives each row a free column of its least value, if it has one.
  void match_tight_pairs() {
    for (Index i = 0; i < market_.rows; ++i) {
      const V least = market_.least_value(i);
      for (Index k = 0; k < market_.sizes[i] && market_.col_of[i] == kNone; ++k) {
        const Index col = market_.candidates(i)[k];
        const V& cost = market_.costs(i)[k];
        if (cost + market_.prices[col] == least && market_.row_of[col] == kNone) {
          market_.match(i, col, cost);
        }
      }
      market_.visit();
    }
  }

  V augment(Index i) {
    const V length = paths_.augment(i);
    if (length == infinity<V>()) throw Status::infeasible;
    check_size(length);
    stop_if_late();
    return length;
  }

  // Wide, gated and tie-heavy problems need only short paths. Gives up once the latest searches
  // suggest that the rest would cost more than ε-scaling.
  bool try_paths_alone() {
    enter(Stage::finish);
    const std::vector<Index> free = market_.free_rows();
    const double allowed = double(budget(tune("PP", 1), tune("PV", 30)));
    const Offset first = market_.work();
    double recent = 0;
    Index flat = 0;
    for (std::size_t k = 0; k < free.size(); ++k) {
      const Offset before = market_.work();
      flat += augment(free[k]) == V{};
      recent += (double(market_.work() - before) - recent) / 16;
      const double left = double(free.size() - k - 1);
      // ε-scaling cannot shorten a path of length zero.
      const double patience = 2 * flat > Index(k) ? tune("FLAT", 8) : 1;
      const double spent = double(market_.work() - first);
      const double growth = market_.cols == market_.rows ? tune("GROW", 8) : 2;
      if (left > 0 && recent * left * growth > allowed * patience && spent * 32 > allowed) {
        log("paths");
        return false;
      }
    }
    log("paths");
    return true;
  }

  // The gap of completing the matching greedily, for each row, judged from a few free rows.
  // The median keeps huge stand-ins out of it.
  V first_epsilon() {
    constexpr std::size_t kSample = 15;
    const std::vector<Index> free = market_.free_rows();
    std::vector<V> gaps;
    for (std::size_t k = 0; k < free.size(); k += (free.size() + kSample - 1) / kSample) {
      const Row<V> row = market_.source.row(free[k], market_.scratch[0]);
      const V least = market_.least_value(free[k]);
      V nearest = market_.exit_cost ? *market_.exit_cost + market_.floor : infinity<V>();
      V furthest = least;
      for (Index e = 0; e < row.size; ++e) {
        if (row.costs[e] == infinity<V>()) continue;
        const V value = row.costs[e] + market_.prices[row.col(e)];
        furthest = std::max(furthest, value);
        if (market_.row_of[row.col(e)] == kNone) nearest = std::min(nearest, value);
      }
      const V gap = std::min(nearest, furthest) - least;
      if (gap > noise(least)) gaps.push_back(gap);
    }
    if (gaps.empty()) return V{};
    std::sort(gaps.begin(), gaps.end());
    const V median = gaps[(gaps.size() - 1) / 2];
    const int share = std::ilogb(double(free.size()) / market_.rows) + int(tune("E0", 0));
    const V depth = typical_depth();
    return scaled(depth > V{} ? std::min(median, scaled(depth, 16)) : median, share);
  }

  // How far a row's last candidate below a huge stand-in lies above its first, typically.
  V typical_depth() const {
    constexpr Index kSample = 63;
    std::vector<V> depths;
    for (Index i = 0; i < market_.rows; i += (market_.rows + kSample - 1) / kSample) {
      const V best = market_.offer(i).best;
      std::vector<V> above;
      for (Index k = 0; k < market_.sizes[i]; ++k) {
        const V value = market_.costs(i)[k] + market_.prices[market_.candidates(i)[k]];
        if (value - best > noise(value)) above.push_back(value - best);
      }
      if (above.empty()) continue;
      std::sort(above.begin(), above.end());
      depths.push_back(above[(above.size() - 1) / 2]);
    }
    if (depths.empty()) return V{};
    std::sort(depths.begin(), depths.end());
    return depths[(depths.size() - 1) / 3];
  }

  // Differences below this, between values of this size, are rounding.
  static V noise([[maybe_unused]] const V& value) {
    if constexpr (kFloating) return std::abs(value) * 0x1p-46;
    return V{};
  }

  // The greatest magnitude among the prices and the rows' values.
  double largest_value() const {
    double largest = 0;
    for (const V& price : market_.prices) largest = std::max(largest, std::abs(approximate(price)));
    for (Index i = 0; i < market_.rows; ++i) {
      const bool matched = market_.col_of[i] != kNone;
      const double cost = matched ? approximate(market_.cost_of[i]) : best_costs_[i];
      largest = std::max(largest, std::abs(cost));
    }
    return largest;
  }

  // An ε below this is lost to rounding, or is finer than the costs.
  V least_epsilon() const {
    if constexpr (kFloating) {
      return std::max({largest_value() * 0x1p-46, request_.quantum * tune("Q", 1. / 16), 0x1p-1000});
    } else {
      return V::of(__int128(2));
    }
  }

  void scale() {
    enter(Stage::scaling);
    V epsilon = std::max(first_epsilon(), least_epsilon());
    check_size(epsilon);
    for (int phase = 0, waited = 0; epsilon >= least_epsilon(); ++phase) {
      const Offset scans = market_.scans;
      if (phase > 0) auction_.release_beyond(epsilon);
      market_.reprice();
      if (!run_phase(epsilon, phase == 0)) break;
      while (market_.cols > market_.rows && market_.free_rows().empty() && paths_.raise_floor()) stop_if_late();
      log("phase", approximate(epsilon));
      checkpoint();
      const bool settled = (market_.scans - scans) < market_.rows * tune("SET", 0.1);
      if (request_.rough && (market_.scans - scans) < market_.rows * tune("RSET", 1) && phase > 0) return;
      const bool near_quantum = approximate(epsilon) < 4 * request_.quantum;
      if (!near_quantum && ((settled && scaled(epsilon, int(tune("END", 0.62) * std::ilogb(market_.rows) + 0.5)) < typical_depth()) || ++waited > 6)) {
        if (try_finish(double(std::max(budget(tune("FP", 2), tune("FV", 40)), waited > 6 ? market_.work() : 0)))) return;
        waited = 4;
        enter(Stage::scaling);
      }
      epsilon = scaled(epsilon, -int(tune("SHIFT", 2)));
    }
    try_finish(kInfinity);
  }

  // Returns false if the prices have outgrown ε. The first phase also looks for the right ε.
  bool run_phase(V& epsilon, bool first) {
    const Offset stint = first ? budget(tune("BP0", 0.5), tune("BV0", 3)) : budget(tune("BP", 4), tune("BV", 20));
    std::size_t free = market_.free_rows().size();
    while (!auction_.run(epsilon, market_.work() + stint)) {
      stop_if_late();
      const std::size_t before = std::exchange(free, market_.free_rows().size());
      if (free < before * tune("PROG", 0.5)) continue;
      log("stall", approximate(epsilon));
      // A price war: a path ends it in one step, however high it would go, or shows that it would
      // never end. Paths that dwarf ε cross to huge stand-ins, and more are likely to follow.
      paths_.forget_free_columns();
      for (const Index i : market_.free_rows()) {
        const V length = augment(i);
        if (length > scaled(epsilon, 12)) continue;
        if (first) epsilon = std::max(scaled(epsilon, int(tune("G", 1))), scaled(length, -int(tune("LS", 3))));
        break;
      }
      if (epsilon < least_epsilon()) return false;
      check_size(scaled(epsilon, 8));
    }
    paths_.forget_free_columns();
    return true;
  }

  // Rounds prices down to a grid on which sums with the costs are exact, where there is one. The
  // bounds follow. For integer costs this keeps every tight row tight.
  void put_prices_on_grid() {
    if constexpr (kFloating) {
      const double largest = largest_value();
      if (!(largest > 0x1p-900)) return;
      const double grid = std::max(request_.quantum, std::ldexp(1.0, std::ilogb(largest) - 52));
      const auto down = [&](double x) { return std::floor(x / grid) * grid; };
      double fall = 0;
      for (double& price : market_.prices) {
        fall = std::max(fall, price - down(price));
        price = down(price);
      }
      market_.floor = down(market_.floor);
      for (double& bound : market_.bounds) {
        if (std::abs(bound) < 0x1p52 * grid) bound = grid == request_.quantum ? down(bound) : bound - fall;
      }
      market_.reprice();
    }
  }

  // Makes each row's pair exactly its best. Gives up if that looks set to take more than `allowed`.
  bool try_finish(double allowed) {
    enter(Stage::finish);
    paths_.forget_free_columns();
    put_prices_on_grid();
    const Offset first = market_.work();
    auction_.release_beyond(V{});
    for (const Index i : market_.free_rows()) {
      if (double(market_.work() - first) > allowed) return log("gave up", i), false;
      augment(i);
    }
    return true;
  }

  bool precise() const {
    std::vector<double> sample = best_costs_;
    const double largest = std::max(largest_value(), std::abs(market_.exit_cost.value_or(0)));
    for (Index i = 0; i < market_.rows; ++i) {
      const Index col = market_.col_of[i];
      if (col != kNone && col < market_.source.cols) sample.push_back(market_.cost_of[i]);
      if (sample[i] == market_.exit_cost) sample[i] = 0;
    }
    return precise_enough(largest, request_.quantum, sample);
  }

  const Request<V>& request_;
  Market<V> market_;
  Auction<V> auction_;
  Paths<V> paths_;
  Incumbent<V> incumbent_;
  Outcome<V> outcome_;
  std::vector<double> best_costs_;
  Stage stage_ = Stage::scan;
  double stage_start_ = market_.watch.seconds();
};

}  // namespace bpmatch
