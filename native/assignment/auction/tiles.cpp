#include "assignment/auction/tiles.hpp"

#include "assignment/auction/auction.hpp"
#include "assignment/auction/epsilon_schedule.hpp"
#include "numbers/precision.hpp"

namespace bpmatch {
namespace {

constexpr int kMaxPriceCopies = 16;  // limits the threads, as each copy takes 8 bytes a column
// A tile has 2^8 to 2^11 columns. Within those limits, there are at least 2^3 tiles.
constexpr int kMinTileShift = 8, kMaxTileShift = 11, kMinTileCountShift = 3;
// In one round, a tile takes at most this many bids for each row that was waiting, plus a constant.
// With more, its prices would run far ahead of those of its neighbours.
constexpr std::size_t kMaxBidsPerRow = 8, kMaxExtraBids = 64;
// We assume a price war if this much work passes without halving the number of free rows. The unit
// is half a scan and three bids for each row.
constexpr double kMaxFirstPhaseWorkToHalve = 4, kMaxLaterPhaseWorkToHalve = 8;
// The first phase raises ε where needed, so that no step of the floor is more than this many ε.
constexpr double kMaxFloorStepInEpsilons = 4;

}  // namespace

TiledAuction::TiledAuction(AssignmentState<double>& state)
    : state_(state),
      team_(state.team.size() > kMaxPriceCopies ? own_team_.emplace(kMaxPriceCopies) : state.team),
      tile_shift_(std::clamp(std::ilogb(state.source.cols) - kMinTileCountShift, kMinTileShift,
                             kMaxTileShift)),
      tiles_((state.source.cols >> tile_shift_) + 1),
      price_copies_(team_.size()) {}

bool TiledAuction::run_phase(double& epsilon, bool first) {
  const Offset work_to_halve =
      Offset(state_.rows * (first ? kMaxFirstPhaseWorkToHalve : kMaxLaterPhaseWorkToHalve) *
             (0.5 * state_.source.scan_work() + 3 * state_.visit_work()));
  epsilon_ = epsilon;
  for (const Index tile : busy_) tiles_[tile].queue.clear();
  busy_.clear();
  waiting_ = 0;
  enqueue_free_rows();
  Offset work_before = state_.work(), waiting_before = waiting_, scans_at_reprice = state_.scans;
  for (double step = 0;; raise_floor_by(step)) {
    forget_changes();
    while (!busy_.empty()) {
      run_round();
      if (state_.monitor.expired()) return false;
      if (state_.scans - scans_at_reprice > state_.rows) {
        state_.reprice();
        scans_at_reprice = state_.scans;
      }
      if (state_.work() - work_before < work_to_halve) continue;
      work_before = state_.work();
      if (2 * waiting_ < std::exchange(waiting_before, waiting_)) continue;
      // This is a price war. The first phase doubles ε, as long as prices are far from overflow.
      const bool may_raise = first && war_may_raise_epsilon(state_, waiting_, epsilon);
      if (!may_raise || epsilon > kLargestValue * 0x1p-40) return false;
      epsilon_ = epsilon *= 2;
    }
    const double excess = highest_free_price() - state_.floor;
    if (excess <= epsilon) return true;
    step = std::min(excess, std::max(epsilon, 2 * step));
    if (first && step > kMaxFloorStepInEpsilons * epsilon)
      epsilon_ = epsilon = step / kMaxFloorStepInEpsilons;
  }
}

void TiledAuction::enqueue(Index row, Index tile) {
  if (tiles_[tile].queue.empty()) busy_.push_back(tile);
  tiles_[tile].queue.push_back(row);
  ++waiting_;
}

void TiledAuction::enqueue_free_rows() {
  for (const Index i : state_.free_rows()) {
    const Index col = state_.candidates(i)[0];
    enqueue(i, col < state_.source.cols ? col >> tile_shift_ : 0);
  }
}

void TiledAuction::run_round() {
  running_.swap(busy_);
  busy_.clear();
  const auto task = [&](Index k, int worker) { run_tile(running_[k], worker); };
  team_.run(Index(running_.size()), std::cref(task));
  waiting_ = 0;
  for (const Index number : running_) {
    Tile& tile = tiles_[number];
    for (const auto& [col, price] : tile.changes) {
      state_.prices[col] = price;
      changes_.push_back(col);
    }
    state_.scans += tile.scans;
    state_.visits += tile.visits;
    waiting_ += tile.queue.size();
    if (!tile.queue.empty()) busy_.push_back(number);
  }
  for (const Index number : running_) {
    for (const auto& [row, tile] : tiles_[number].leaving) enqueue(row, tile);
  }
  if (changes_.size() > state_.prices.size()) forget_changes();
}

// Empties the log of changes. Each thread will then copy all the prices.
void TiledAuction::forget_changes() {
  forgotten_ += changes_.size() + 1;
  changes_.clear();
}

void TiledAuction::update_copy(PriceCopy& copy) const {
  if (copy.seen < forgotten_) {
    copy.prices.assign(state_.prices.begin(), state_.prices.end());
  } else {
    for (const Index col : std::span(changes_).subspan(copy.seen - forgotten_)) {
      copy.prices[col] = state_.prices[col];
    }
  }
  copy.seen = forgotten_ + changes_.size();
}

void TiledAuction::run_tile(Index number, int worker) {
  constexpr std::size_t kPrefetchDistance = 4;
  update_copy(price_copies_[worker]);
  double* const prices = price_copies_[worker].prices.data();
  Tile& tile = tiles_[number];
  std::vector<Index>& queue = tile.queue;
  tile.leaving.clear();
  tile.changes.clear();
  tile.scans = 0;
  const double max_margin = scaled(epsilon_, kMaxMarginShift);
  const std::size_t max_bids = kMaxBidsPerRow * queue.size() + kMaxExtraBids;
  std::size_t next = 0;
  for (; next < queue.size() && next < max_bids; ++next) {
    const Index i = queue[next];
    if (next + kPrefetchDistance < queue.size())
      state_.prefetch_row(queue[next + kPrefetchDistance]);
    BestTwo<double> found = state_.best_two(i, prices);
    if (found.best - epsilon_ / 2 > state_.bounds[i]) {
      state_.scan_some({&i, 1}, prices, state_.scratch[worker]);
      found = state_.best_two(i, prices);
      ++tile.scans;
    }
    const Index col = state_.candidates(i)[found.slot];
    if (col < state_.source.cols) {  // a dummy column has no other bidder, so its price can stay
      if (col >> tile_shift_ != number) {
        tile.leaving.emplace_back(i, col >> tile_shift_);
        continue;
      }
      const double second = std::min(found.second, state_.bounds[i]);
      if (prices[col] == state_.prices[col]) tile.changes.push_back({col, 0});
      prices[col] += price_increase(found.best, second, epsilon_, max_margin, true);
      if (const Index displaced = state_.row_of[col]; displaced != kNone) {
        state_.col_of[displaced] = kNone;
        state_.prefetch_row(displaced);
        queue.push_back(displaced);
      }
    }
    state_.match(i, col, state_.costs(i)[found.slot]);
  }
  queue.erase(queue.begin(), queue.begin() + next);
  tile.visits = next;
  // Note the new prices, and restore this thread's copy for the next tile that it runs.
  for (PriceChange& change : tile.changes) change.price = prices[change.col];
  for (const PriceChange& change : tile.changes) prices[change.col] = state_.prices[change.col];
  if (worker == 0)
    state_.monitor.tick(tile.scans * state_.source.scan_work() + tile.visits * state_.visit_work());
}

double TiledAuction::highest_free_price() const {
  double highest = state_.floor;
  for (Index col = 0; col < state_.cols && state_.cols > state_.rows; ++col) {
    highest = std::max(highest, state_.row_of[col] == kNone ? state_.prices[col] : highest);
  }
  return highest;
}

// Raises every price below the new floor to it, and frees the rows that then violate
// ε-complementary slackness. The columns that they leave are at the floor.
void TiledAuction::raise_floor_by(double step) {
  state_.floor += step;
  std::vector<Index> affected_rows;
  for (Index col = 0; col < state_.cols; ++col) {
    if (state_.prices[col] >= state_.floor) continue;
    state_.prices[col] = state_.floor;
    if (state_.row_of[col] != kNone) affected_rows.push_back(state_.row_of[col]);
  }
  for (const Index i : affected_rows) {
    if (state_.matched_value(i) > state_.least_value(i) + epsilon_) state_.release(i);
    state_.visit();
  }
  state_.reprice();
  enqueue_free_rows();
}

}  // namespace bpmatch
