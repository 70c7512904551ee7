#include "bottleneck/search.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <numeric>

#include "bottleneck/columns.hpp"
#include "costs/capped.hpp"
#include "flow/most_pairs.hpp"

namespace bpmatch::bottleneck {
namespace {

// The middle one of the doubles in (low, high].
double halfway(double low, double high) {
  const auto rank = [](double x) {
    const auto size = std::bit_cast<std::int64_t>(std::abs(x));
    return x < 0 ? -size : size;
  };
  const std::int64_t middle = std::midpoint(rank(high), rank(low));  // rounds towards the first
  return std::copysign(std::bit_cast<double>(std::abs(middle)), double(middle));
}

// `probe(ceiling, proof)` either lowers proof.worst below the ceiling and returns -infinity, or
// puts its cut into the proof and returns a lower bound that is at least the ceiling.
template <class Probe>
Proof bisect(Probe&& probe, double worst, double likely_least) {
  Proof proof{worst, {}, {}, 1};
  for (double low = probe(worst, proof); low < proof.worst; ++proof.probes) {
    const double from = likely_least < proof.worst ? std::max(low, likely_least) : low;
    low = std::max(low, probe(halfway(from, proof.worst), proof));
  }
  return proof;
}

// The rows that a search did not reach, and the columns that it did.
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

// Grows trees from all free rows at once, as match_maximum does, and each augments once a round.
class MatchingProbe {
 public:
  MatchingProbe(Source<double>& source, Matching full, Watch& watch)
      : rows_(source.rows),
        wanted_(full.size()),
        full_(std::move(full)),
        free_(no_columns(source, watch)),
        unreached_(no_columns(source, watch)),
        row_of_(source.cols),
        parents_(source.cols),
        root_of_(rows_) {}

  double operator()(double ceiling, Proof& proof) {
    start(ceiling);
    while (size_ < wanted_ && grow(ceiling)) reopen();  // each round adds a pair
    double low = -kInfinity;
    if (size_ == wanted_) {
      full_ = now_;
      proof.worst = std::ranges::max(now_.costs);
    } else {
      short_ = now_;
      low = cross(proof);
    }
    reopen();
    for (Index col = 0; col < Index(row_of_.size()); ++col) set_of(col).remove(col);
    return low;
  }

 private:
  // A row takes this many columns at a turn. With no limit, one tree takes all of a dense graph.
  static constexpr std::size_t kTurn = 8;

  struct Parent {
    Index row;
    double cost;
  };

  Columns& set_of(Index col) { return row_of_[col] == kNone ? *free_ : *unreached_; }

  // From what is left of the best full matching, or from the last that fell short.
  void start(double ceiling) {
    now_ = full_;
    for (Index i = 0; i < rows_; ++i) {
      if (now_.costs[i] < ceiling) continue;
      now_.col_of[i] = kNone;
      now_.costs[i] = -kInfinity;
    }
    if (short_.size() > now_.size()) now_ = short_;
    size_ = now_.size();
    std::ranges::fill(row_of_, kNone);
    for (Index i = 0; i < rows_; ++i) {
      if (now_.col_of[i] != kNone) row_of_[now_.col_of[i]] = i;
    }
    for (Index col = 0; col < Index(row_of_.size()); ++col) set_of(col).add(col);
    far_from_free_.assign(rows_, false);
  }

  bool grow(double ceiling) {
    const Index before = size_;
    queue_.clear();
    for (Index i = 0; i < rows_; ++i) {
      if (now_.col_of[i] == kNone) queue_.push_back(root_of_[i] = i);
    }
    Entry room[kTurn];
    // A row joins the queue through a column, and again only after it has taken some.
    for (std::size_t next = 0; next < queue_.size() && size_ < wanted_; ++next) {
      const Index i = queue_[next];
      if (now_.col_of[root_of_[i]] != kNone) continue;
      if (!far_from_free_[i] && !free_->find(i, ceiling, {room, 1}).empty()) {
        take(i, room[0]);
        augment(room[0].col);
        continue;
      }
      far_from_free_[i] = true;
      const auto found = unreached_->find(i, ceiling, room);
      for (const Entry& entry : found) {
        take(i, entry);
        queue_.push_back(row_of_[entry.col]);
        root_of_[queue_.back()] = root_of_[i];
      }
      if (found.size() == kTurn) queue_.push_back(i);
    }
    return size_ > before;
  }

  void take(Index i, const Entry& entry) {
    set_of(entry.col).remove(entry.col);
    taken_.push_back(entry.col);
    parents_[entry.col] = {i, entry.cost};
  }

  void augment(Index col) {
    for (++size_; col != kNone;) {
      const auto [i, cost] = parents_[col];
      row_of_[col] = i;
      now_.costs[i] = cost;
      col = std::exchange(now_.col_of[i], col);
    }
  }

  void reopen() {
    for (const Index col : taken_) unreached_->add(col);
    taken_.clear();
  }

  // The cheapest pair that leaves the forest.
  double cross(Proof& proof) {
    std::vector<char> reached(rows_ + row_of_.size());
    for (const Index col : taken_) reached[rows_ + col] = true;
    double least = proof.worst;
    Entry room[kTurn];
    for (const Index i : queue_) {
      if (std::exchange(reached[i], true)) continue;
      for (Columns* set : {free_.get(), unreached_.get()}) {
        for (std::size_t count = kTurn; count == kTurn;) {  // each turn lowers `least`
          count = set->find(i, least, room).size();
          for (std::size_t k = 0; k < count; ++k) least = std::min(least, room[k].cost);
        }
      }
    }
    record_cover(reached, rows_, proof);
    return least;
  }

  const Index rows_, wanted_;
  Matching full_, short_, now_;
  Index size_ = 0;
  std::unique_ptr<Columns> free_, unreached_;  // the second holds matched columns alone
  std::vector<Index> row_of_;
  std::vector<Parent> parents_;
  std::vector<Index> root_of_, queue_, taken_;
  std::vector<char> far_from_free_;  // which stays true, as columns are never freed
};

template <class Use>
void for_each_pair(const Source<double>& source, Watch& watch, Use&& use) {
  Scratch<double> scratch;
  for (Index i = 0; i < source.rows; ++i) {
    const Row<double> row = source.row(i, scratch);
    watch.tick(row.size + 1);
    for (Index k = 0; k < row.size; ++k) use(i, row.col(k), row.costs[k]);
  }
}

}  // namespace

Proof of_matching(Source<double>& source, std::vector<Index> col_of, std::vector<double> costs,
                  double likely_least, Watch& watch) {
  const double worst = std::ranges::max(costs);
  MatchingProbe probe(source, {std::move(col_of), std::move(costs)}, watch);
  return bisect(probe, worst, likely_least);
}

Proof of_flows(const Source<double>& source, std::span<const Demand> demands, double worst,
               double likely_least, Watch& watch) {
  const auto probe = [&](double ceiling, Proof& proof) {
    const CappedSource capped(source, std::nextafter(ceiling, -kInfinity));
    for (const auto& [capacities, pairs] : demands) {
      const flow::MostPairs most = flow::most_pairs(capped, capacities, watch);
      const auto used = most.used.begin();
      if (std::accumulate(used, used + source.rows, Offset{0}) >= pairs) continue;
      std::vector<char> reached(capacities.size());
      for (const Index node : most.reached) reached[node] = true;
      record_cover(reached, source.rows, proof);
      double least = proof.worst;
      for_each_pair(source, watch, [&](Index i, Index col, double cost) {
        if (cost < least && cost >= ceiling && reached[i] && !reached[source.rows + col]) {
          least = cost;
        }
      });
      return least;
    }
    double most = -kInfinity;
    for_each_pair(source, watch, [&](Index, Index, double cost) {
      most = std::max(most, cost < ceiling ? cost : -kInfinity);
    });
    proof.worst = most;
    return -kInfinity;
  };
  return bisect(probe, worst, likely_least);
}

}  // namespace bpmatch::bottleneck
