#include "auction/tiles.hpp"

#include "numbers/precision.hpp"

namespace bpmatch {
namespace {

constexpr int kMostDesks = 16;  // each takes 8 bytes a column
// A tile has 256 to 2,048 columns, and there are eight or more where that allows.
constexpr int kLeastTileShift = 8, kMostTileShift = 11, kTilesShift = 3;
// A tile's turn ends after so many bids for each row that waited, and so many more. Longer turns
// would outrun the prices of its neighbours.
constexpr std::size_t kBidsPerRow = 8, kSpareBids = 64;
// A stint should halve the free rows. For each row it has half a scan and three visits, times this.
constexpr double kFirstStint = 4, kLaterStint = 8;
// In a first phase, ε is at least a step of the floor over this.
constexpr double kMostStep = 4;
constexpr double kMostLead = 1024;  // in ε, as in auction.hpp

}  // namespace

TiledAuction::TiledAuction(Market<double>& market)
    : market_(market),
      team_(market.team.size() > kMostDesks ? own_team_.emplace(kMostDesks) : market.team),
      shift_(std::clamp(std::ilogb(market.source.cols) - kTilesShift, kLeastTileShift,
                        kMostTileShift)),
      tiles_((market.source.cols >> shift_) + 1),
      desks_(team_.size()) {}

bool TiledAuction::run_phase(double& epsilon, bool first) {
  const Offset stint = Offset(market_.rows * (first ? kFirstStint : kLaterStint) *
                              (0.5 * market_.source.scan_work() + 3 * market_.visit_work()));
  epsilon_ = epsilon;
  for (const Index tile : busy_) tiles_[tile].queue.clear();
  busy_.clear();
  waiting_ = 0;
  enqueue_free_rows();
  Offset mark = market_.work(), before = waiting_, repriced = market_.scans;
  for (double step = 0;; lift_floor(step)) {
    forget_changes();
    while (!busy_.empty()) {
      round();
      if (market_.watch.expired()) return false;
      if (market_.scans - repriced > market_.rows) {
        market_.reprice();
        repriced = market_.scans;
      }
      if (market_.work() - mark < stint) continue;
      mark = market_.work();
      if (2 * waiting_ < std::exchange(before, waiting_)) continue;
      if (!first || epsilon > kLargestValue * 0x1p-40) return false;
      epsilon_ = epsilon *= 2;
    }
    const double excess = highest_free_price() - market_.floor;
    if (excess <= epsilon) return true;
    step = std::min(excess, std::max(epsilon, 2 * step));
    if (first && step > kMostStep * epsilon) epsilon_ = epsilon = step / kMostStep;
  }
}

void TiledAuction::enqueue(Index row, Index tile) {
  if (tiles_[tile].queue.empty()) busy_.push_back(tile);
  tiles_[tile].queue.push_back(row);
  ++waiting_;
}

void TiledAuction::enqueue_free_rows() {
  for (const Index i : market_.free_rows()) {
    const Index col = market_.candidates(i)[0];
    enqueue(i, col < market_.source.cols ? col >> shift_ : 0);
  }
}

void TiledAuction::round() {
  serving_.swap(busy_);
  busy_.clear();
  const auto task = [&](Index k, int worker) { serve(serving_[k], worker); };
  team_.run(Index(serving_.size()), std::cref(task));
  waiting_ = 0;
  for (const Index number : serving_) {
    Tile& tile = tiles_[number];
    for (const auto& [col, price] : tile.sales) {
      market_.prices[col] = price;
      changes_.push_back(col);
    }
    market_.scans += tile.scans;
    market_.visits += tile.visits;
    waiting_ += tile.queue.size();
    if (!tile.queue.empty()) busy_.push_back(number);
  }
  for (const Index number : serving_) {
    for (const auto& [row, tile] : tiles_[number].leaving) enqueue(row, tile);
  }
  if (changes_.size() > market_.prices.size()) forget_changes();
}

// Every desk will copy all the prices.
void TiledAuction::forget_changes() {
  forgotten_ += changes_.size() + 1;
  changes_.clear();
}

void TiledAuction::catch_up(Desk& desk) const {
  if (desk.seen < forgotten_) {
    desk.prices.assign(market_.prices.begin(), market_.prices.end());
  } else {
    for (const Index col : std::span(changes_).subspan(desk.seen - forgotten_)) {
      desk.prices[col] = market_.prices[col];
    }
  }
  desk.seen = forgotten_ + changes_.size();
}

void TiledAuction::serve(Index number, int worker) {
  constexpr std::size_t kLookAhead = 4;
  catch_up(desks_[worker]);
  double* const prices = desks_[worker].prices.data();
  Tile& tile = tiles_[number];
  std::vector<Index>& queue = tile.queue;
  tile.leaving.clear();
  tile.sales.clear();
  tile.scans = 0;
  const double most = epsilon_ * kMostLead;
  const std::size_t turn = kBidsPerRow * queue.size() + kSpareBids;
  std::size_t next = 0;
  for (; next < queue.size() && next < turn; ++next) {
    const Index i = queue[next];
    if (next + kLookAhead < queue.size()) market_.prefetch_row(queue[next + kLookAhead]);
    Offer<double> offer = market_.offer(i, prices);
    if (offer.best - epsilon_ / 2 > market_.bounds[i]) {
      market_.scan_some({&i, 1}, prices, market_.scratch[worker]);
      offer = market_.offer(i, prices);
      ++tile.scans;
    }
    const Index col = market_.candidates(i)[offer.slot];
    if (col < market_.source.cols) {  // a way out has no other bidder
      if (col >> shift_ != number) {
        tile.leaving.emplace_back(i, col >> shift_);
        continue;
      }
      const double lead = std::min(std::min(offer.second, market_.bounds[i]) - offer.best, most);
      if (prices[col] == market_.prices[col]) tile.sales.push_back({col, 0});
      prices[col] += std::min(lead, lead / 2) + epsilon_;
      if (const Index loser = market_.row_of[col]; loser != kNone) {
        market_.col_of[loser] = kNone;
        market_.prefetch_row(loser);
        queue.push_back(loser);
      }
    }
    market_.match(i, col, market_.costs(i)[offer.slot]);
  }
  queue.erase(queue.begin(), queue.begin() + next);
  tile.visits = next;
  for (Sale& sale : tile.sales) sale.price = prices[sale.col];
  for (const Sale& sale : tile.sales) prices[sale.col] = market_.prices[sale.col];
  if (worker == 0)
    market_.watch.tick(tile.scans * market_.source.scan_work() +
                       tile.visits * market_.visit_work());
}

double TiledAuction::highest_free_price() const {
  double highest = market_.floor;
  for (Index col = 0; col < market_.cols && market_.cols > market_.rows; ++col) {
    highest = std::max(highest, market_.row_of[col] == kNone ? market_.prices[col] : highest);
  }
  return highest;
}

// The rows that leave a column for this leave it at the floor.
void TiledAuction::lift_floor(double step) {
  market_.floor += step;
  std::vector<Index> dearer;
  for (Index col = 0; col < market_.cols; ++col) {
    if (market_.prices[col] >= market_.floor) continue;
    market_.prices[col] = market_.floor;
    if (market_.row_of[col] != kNone) dearer.push_back(market_.row_of[col]);
  }
  for (const Index i : dearer) {
    if (market_.matched_value(i) > market_.least_value(i) + epsilon_) market_.release(i);
    market_.visit();
  }
  market_.reprice();
  enqueue_free_rows();
}

}  // namespace bpmatch
