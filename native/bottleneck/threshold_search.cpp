#include "bottleneck/threshold_search.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <numeric>

#include "bottleneck/bidirectional_probe.hpp"
#include "bottleneck/column_set.hpp"
#include "costs/capped.hpp"
#include "flow/dinic.hpp"
#include "runtime/steps.hpp"

namespace bpmatch::bottleneck {
namespace {

// The bisection starts from the best mean cost as its lower bound. From -infinity, its first probes
// would all be spent on the sign and the exponent.
const Shortcut kMeanBound("bottleneck_mean_bound");

const Shortcut kBidirectionalProbes("bottleneck_bidirectional");

// The median of all the doubles in (low, high].
double median_double(double low, double high) {
  const auto rank = [](double x) {
    const auto size = std::bit_cast<std::int64_t>(std::abs(x));
    return x < 0 ? -size : size;
  };
  const std::int64_t middle = std::midpoint(rank(high), rank(low));  // rounds towards the first
  return std::copysign(std::bit_cast<double>(std::abs(middle)), double(middle));
}

// `probe(ceiling, proof)` either lowers proof.worst below the ceiling and returns -infinity, or
// puts its cut into the proof and returns a lower bound that is at least the ceiling. It may also
// give up and return nothing, which is taken as a sign that the ceiling was too low.
template <class Probe>
Proof bisect(Probe&& probe, double worst, double likely_bound) {
  Proof proof{worst, {}, {}, 0};
  double low = -kInfinity, given_up = -kInfinity;
  for (double ceiling = worst; low < proof.worst; ++proof.probes) {
    const std::optional<double> bound = probe(ceiling, proof);
    if (bound) low = std::max(low, *bound);
    if (!bound) given_up = ceiling;
    const bool use_mean = low < likely_bound && likely_bound < proof.worst && kMeanBound.enabled();
    if (use_mean) kMeanBound.record();
    const double from = use_mean ? likely_bound : low;
    ceiling = median_double(given_up < proof.worst ? std::max(from, given_up) : from, proof.worst);
  }
  return proof;
}

// As in König's theorem, the cover is the rows that the search did not reach, and the columns that
// it did.
void record_cover(const std::vector<char>& reached, Index rows, Proof& proof) {
  proof.rows.clear();
  proof.cols.clear();
  for (Index node = 0; node < Index(reached.size()); ++node) {
    if (node < rows && !reached[node]) proof.rows.push_back(node);
    if (node >= rows && reached[node]) proof.cols.push_back(node - rows);
  }
}

struct Matching {
  std::vector<Index> col_of;
  std::vector<double> costs;  // by row; -infinity for a free one

  Index size() const { return Index(col_of.size() - std::ranges::count(col_of, kNone)); }
};

// A probe by maximum matching, which starts from the matching of an earlier probe. Each phase grows
// a forest of alternating trees from all free rows at once, and each tree augments at most once.
class MatchingProbe {
 public:
  MatchingProbe(Source<double>& source, Matching full, Monitor& monitor)
      : rows_(source.rows),
        wanted_(full.size()),
        feasible_(std::move(full)),
        free_(empty_column_set(source, monitor)),
        unreached_(empty_column_set(source, monitor)),
        row_of_(source.cols),
        parents_(source.cols),
        root_of_(rows_) {}

  double operator()(double ceiling, Proof& proof) {
    start(ceiling);
    while (size_ < wanted_ && grow(ceiling)) clear_forest();  // each phase adds a pair
    double low = -kInfinity;
    if (size_ == wanted_) {
      feasible_ = current_;
      proof.worst = std::ranges::max(current_.costs);
    } else {
      low = cheapest_cut_pair(proof);
    }
    clear_forest();
    for (Index col = 0; col < Index(row_of_.size()); ++col) set_of(col).remove(col);
    return low;
  }

  // Returns a maximum matching that extends the first one, with no ceiling.
  std::vector<Index> extend() && {
    wanted_ = rows_;
    start(kInfinity);
    while (size_ < wanted_ && grow(kInfinity)) clear_forest();
    return std::move(current_.col_of);
  }

 private:
  // A row adds at most this many columns to its tree, and then goes to the back of the queue.
  // Without a limit, the first tree would take all the columns of a dense graph.
  static constexpr std::size_t kMaxColsPerVisit = 8;

  struct Parent {
    Index row;
    double cost;
  };

  ColumnSet& set_of(Index col) { return row_of_[col] == kNone ? *free_ : *unreached_; }

  // Starts from the pairs of the last successful probe that are below the ceiling.
  void start(double ceiling) {
    current_ = feasible_;
    for (Index i = 0; i < rows_; ++i) {
      if (current_.costs[i] < ceiling) continue;
      current_.col_of[i] = kNone;
      current_.costs[i] = -kInfinity;
    }
    size_ = current_.size();
    std::ranges::fill(row_of_, kNone);
    for (Index i = 0; i < rows_; ++i) {
      if (current_.col_of[i] != kNone) row_of_[current_.col_of[i]] = i;
    }
    for (Index col = 0; col < Index(row_of_.size()); ++col) set_of(col).add(col);
  }

  // One phase. Returns whether it added a pair.
  bool grow(double ceiling) {
    const Index before = size_;
    queue_.clear();
    for (Index i = 0; i < rows_; ++i) {
      if (current_.col_of[i] == kNone) queue_.push_back(root_of_[i] = i);
    }
    Entry out[kMaxColsPerVisit];
    // This ends, because a row is queued again only after it has added columns to the forest.
    for (std::size_t next = 0; next < queue_.size() && size_ < wanted_; ++next) {
      const Index i = queue_[next];
      if (current_.col_of[root_of_[i]] != kNone) continue;
      if (!free_->find(i, ceiling, {out, 1}).empty()) {
        take(i, out[0]);
        augment(out[0].col);
        continue;
      }
      const auto found = unreached_->find(i, ceiling, out);
      for (const Entry& entry : found) {
        take(i, entry);
        queue_.push_back(row_of_[entry.col]);
        root_of_[queue_.back()] = root_of_[i];
      }
      if (found.size() == kMaxColsPerVisit) queue_.push_back(i);
    }
    return size_ > before;
  }

  void take(Index i, const Entry& entry) {
    set_of(entry.col).remove(entry.col);
    reached_.push_back(entry.col);
    parents_[entry.col] = {i, entry.cost};
  }

  void augment(Index col) {
    for (++size_; col != kNone;) {
      const auto [i, cost] = parents_[col];
      row_of_[col] = i;
      current_.costs[i] = cost;
      col = std::exchange(current_.col_of[i], col);
    }
  }

  void clear_forest() {
    for (const Index col : reached_) unreached_->add(col);
    reached_.clear();
  }

  // After a phase that added no pair: records the cover, and returns the least cost from a row of
  // the forest to a column outside it.
  double cheapest_cut_pair(Proof& proof) {
    std::vector<char> reached(rows_ + row_of_.size());
    for (const Index col : reached_) reached[rows_ + col] = true;
    double least = proof.worst;
    Entry out[kMaxColsPerVisit];
    for (const Index i : queue_) {
      if (std::exchange(reached[i], true)) continue;
      for (ColumnSet* set : {free_.get(), unreached_.get()}) {
        for (std::size_t count = kMaxColsPerVisit;
             count == kMaxColsPerVisit;) {  // each query lowers `least`
          count = set->find(i, least, out).size();
          for (std::size_t k = 0; k < count; ++k) least = std::min(least, out[k].cost);
        }
      }
    }
    record_cover(reached, rows_, proof);
    return least;
  }

  const Index rows_;
  Index wanted_;
  Matching feasible_;  // from the last probe that succeeded
  Matching current_;
  Index size_ = 0;
  // The columns outside the forest: those that are free, and those that are matched.
  std::unique_ptr<ColumnSet> free_, unreached_;
  std::vector<Index> row_of_;
  std::vector<Parent> parents_;
  std::vector<Index> root_of_, queue_, reached_;
};

template <class Use>
void for_each_pair(const Source<double>& source, Monitor& monitor, Use&& use) {
  Scratch<double> scratch;
  for (Index i = 0; i < source.rows; ++i) {
    const Row<double> row = source.row(i, scratch);
    monitor.tick(row.size + 1);
    for (Index k = 0; k < row.size; ++k) use(i, row.col(k), row.costs[k]);
  }
}

}  // namespace

Proof search_by_matchings(Source<double>& source, std::vector<Index> col_of,
                          std::vector<double> costs, double likely_bound, ThreadTeam& team,
                          Monitor& monitor) {
  const double worst = std::ranges::max(costs);
  Scratch<double> scratch;
  const bool is_sparse = !source.indexed() && source.row(0, scratch).cols != nullptr;
  if (is_sparse && std::ranges::count(col_of, kNone) == 0 && kBidirectionalProbes.enabled()) {
    kBidirectionalProbes.record();
    BidirectionalProbe probe(source, std::move(col_of), std::move(costs), team, monitor);
    return bisect(probe, worst, likely_bound);
  }
  MatchingProbe probe(source, {std::move(col_of), std::move(costs)}, monitor);
  return bisect(probe, worst, likely_bound);
}

void extend_by_range_queries(Source<double>& source, std::vector<Index>& col_of, Monitor& monitor) {
  std::vector<double> costs(source.rows, -kInfinity);
  col_of = MatchingProbe(source, {std::move(col_of), std::move(costs)}, monitor).extend();
}

Proof search_by_flows(const Source<double>& source, std::span<const Requirement> requirements,
                      double worst, double likely_bound, Monitor& monitor) {
  const auto probe = [&](double ceiling, Proof& proof) {
    const CappedSource capped(source, std::nextafter(ceiling, -kInfinity));
    for (const auto& [capacities, pairs] : requirements) {
      const flow::MaximumBMatching found = flow::maximum_b_matching(capped, capacities, monitor);
      const auto degrees = found.degrees.begin();
      if (std::accumulate(degrees, degrees + source.rows, Offset{0}) >= pairs) continue;
      std::vector<char> reached(capacities.size());
      for (const Index node : found.reached) reached[node] = true;
      record_cover(reached, source.rows, proof);
      double least = proof.worst;
      for_each_pair(source, monitor, [&](Index i, Index col, double cost) {
        if (cost < least && cost >= ceiling && reached[i] && !reached[source.rows + col]) {
          least = cost;
        }
      });
      return least;
    }
    // Every requirement is met. The flows' pairs are not kept, so the upper bound is the greatest
    // cost below the ceiling.
    double most = -kInfinity;
    for_each_pair(source, monitor, [&](Index, Index, double cost) {
      most = std::max(most, cost < ceiling ? cost : -kInfinity);
    });
    proof.worst = most;
    return -kInfinity;
  };
  return bisect(probe, worst, likely_bound);
}

}  // namespace bpmatch::bottleneck
