#include "blossom/pool.hpp"

#include "auction/solve.hpp"
#include "costs/dense.hpp"

namespace bpmatch::blossom {
namespace {

// From 10 to 14, the time on 2,000 to 30,000 nodes hardly changes. With 7 there are more rounds.
constexpr Index kCandidates = 12;
// Greedy pairs leave under a tenth of the nodes on distances and on random costs, and nearly all
// where costs are sums or products.
constexpr Index kCrowdedOneIn = 3;

class OffDiagonal final : public Source<double> {
 public:
  explicit OffDiagonal(const Source<double>& base) : Source(base.rows, base.cols), base_(base) {}

  Row<double> row(Index i, Scratch<double>& scratch) const override {
    const double* costs = base_.row(i, scratch).costs;
    if (costs != scratch.costs.data()) scratch.costs.assign(costs, costs + cols);
    scratch.costs[i] = kInfinity;
    return {scratch.costs.data(), nullptr, cols};
  }

 private:
  const Source<double>& base_;
};

}  // namespace

std::unique_ptr<Source<double>> off_diagonal(const Source<double>& source) {
  return std::make_unique<OffDiagonal>(source);
}

Pool::Pool(const Source<double>& source, Watch& watch) : source_(source), best_(size(), kInfinity) {
  Scratch<double> scratch;
  for (Index v = 0; v < size(); ++v) {
    const Row<double> row = source.row(v, scratch);
    for (Index k = 0; k < row.size; ++k) {
      for (const Index end : {v, row.col(k)}) best_[end] = std::min(best_[end], row.costs[k]);
    }
    listed_count_ += row.size;
    watch.tick(row.size + 1);
  }
}

Pool::Pool(Source<double>& source, std::span<const double> path, std::optional<PointTree> points,
           std::optional<double> threshold, int threads, Watch& watch)
    : source_(source),
      off_diagonal_(off_diagonal(source)),
      // A matrix may hold NaN on its diagonal. Points cannot, and their own scans are faster.
      scanned_(dynamic_cast<DenseSource*>(&source) ? off_diagonal_.get() : &source),
      points_(std::move(points)),
      best_(size(), kInfinity) {
  pick_candidates(std::vector<double>(size()), threads, watch);
  if (is_crowded()) guess_duals(threshold, threads, watch);
  for (Index v = 0; v + 1 < size(); ++v) {
    if (path[v] < kInfinity) candidates_.push_back({v, v + 1, path[v]});
  }
}

// What a row leaves out has cost + prices[v] >= its bound. Adding that for both ends gives floors.
void Pool::pick_candidates(std::span<const double> prices, int threads, Watch& watch) {
  const Family none(size(), std::vector<Index>(size(), kNone));
  const Question all{none, std::vector<double>(size()), {}, {}, 0, {}};
  Team team(threads);
  std::vector<Scratch<double>> scratch(team.size());
  floors_.resize(size());
  scanned_->reprice(prices.data());
  candidates_ = in_batches(all, team, [&](std::span<const Index> rows, int worker, auto& edges) {
    std::vector<Index> cols(rows.size() * kCandidates);
    std::vector<double> costs(cols.size());
    std::vector<Shortlist<double>> lists;
    for (std::size_t k = 0; k < cols.size(); k += kCandidates) {
      lists.push_back({&cols[k], &costs[k], kCandidates, 0, 0});
    }
    std::vector<Index> rising(rows.begin(), rows.end());
    std::ranges::sort(rising);
    scanned_->scan(rising, prices.data(), scratch[worker], lists.data());
    for (std::size_t k = 0; k < rows.size(); ++k) {
      const Index v = rising[k];
      const Shortlist<double>& list = lists[k];
      for (Index e = 0; e < list.size; ++e) {
        if (list.cols[e] == v) continue;
        edges.push_back({v, list.cols[e], list.costs[e]});
        best_[v] = std::min(best_[v], list.costs[e]);
      }
      floors_[v] = list.bound / 2 - prices[v] / 2;
      if (!guess_.empty() && list.bound < kInfinity) {
        floors_[v] -= (std::abs(list.bound) + std::abs(prices[v])) * 0x1p-50;
      }
    }
    if (worker == 0) watch.tick(scanned_->scan_work() * Offset(rows.size()));
  });
}

// Whether so many vertices want the same few partners that a greedy matching fails.
bool Pool::is_crowded() const {
  std::vector<char> paired(size());
  Index unpaired = 0;
  for (const Edge<double>& edge : candidates_) {
    if (!paired[edge.tail] && !paired[edge.head]) paired[edge.tail] = paired[edge.head] = true;
  }
  for (Index v = 0; v < size(); ++v) unpaired += !paired[v] && floors_[v] < kInfinity;
  return unpaired > size() / kCrowdedOneIn;
}

// The assignment problem on the same matrix is the relaxation that allows odd cycles of half pairs.
// Its duals are near enough to the true ones to choose candidates by.
void Pool::guess_duals(std::optional<double> threshold, int threads, Watch& watch) {
  Request<double> request;
  request.threshold = threshold;
  request.rough = true;
  request.max_iterations = 1000;
  Team team(threads);
  const Outcome<double> found = solve_by_auction(*off_diagonal_, request, team, watch);
  passes_ += found.passes;
  if (found.status == Status::infeasible || Index(found.row_duals.size()) < size()) return;
  std::vector<double> prices;
  for (Index v = 0; v < size(); ++v) {
    prices.push_back(-(found.row_duals[v] + found.col_duals[v] + threshold.value_or(0)) / 2);
    if (!(std::abs(prices.back()) < 0x1p900)) return;
  }
  for (const double price : prices) guess_.push_back(-price);
  pick_candidates(prices, threads, watch);
  ++passes_;
}

std::vector<Edge<double>> Pool::price(const Question& question, Team& team, Watch& watch) {
  const auto is_asked = [](double limit) { return limit > -kInfinity; };
  passes_ += double(std::ranges::count_if(question.limits, is_asked)) / size();
  if (points_) return points_->price(question, team, watch);
  return price_rows(*scanned_, question, team, watch);
}

}  // namespace bpmatch::blossom
