#include "flow/most_pairs.hpp"

#include <algorithm>
#include <numeric>

#include "flow/pairing.hpp"

namespace bpmatch::flow {
namespace {

class Dinic {
 public:
  Dinic(const Source<double>& source, std::span<const Index> capacities, Watch& watch)
      : source_(source),
        watch_(watch),
        rows_(source.rows),
        nodes_(Index(capacities.size())),
        pairs_(capacities),
        col_room_(std::accumulate(capacities.begin() + rows_, capacities.end(), Offset(0))),
        marks_(source.cols, 0),
        levels_(capacities.size()),
        cursors_(capacities.size()) {}

  MostPairs run(bool count_only) {
    const bool sparse = rows_ > 0 && read(0).cols;
    if (sparse) count_suitors();
    for (Index i = 0; i < rows_ && col_room_ > 0; ++i) sparse ? fill_neediest(i) : fill_greedily(i);
    while (!(count_only && col_room_ == 0) && label()) {  // each phase adds a pair
      std::fill(cursors_.begin(), cursors_.end(), 0);
      for (Index i = 0; i < rows_ && ends_ > 0; ++i) {
        while (levels_[i] == 0 && has_room(i)) augment_from(i);  // adds a pair or unlabels i
      }
    }
    MostPairs most{std::vector<Index>(nodes_), std::move(queue_)};
    for (Index node = 0; node < nodes_; ++node) most.used[node] = pairs_.count(node);
    return most;
  }

 private:
  bool has_room(Index node) const { return pairs_.room(node) > 0; }

  Row<double> read(Index i) {
    const Row<double> row = starts_.empty() ? source_.row(i, scratch_) : allowed_row(i);
    watch_.tick(row.size + 1);
    return row;
  }

  Row<double> allowed_row(Index i) const {
    return {zeros_.data(), allowed_.data() + starts_[i], Index(starts_[i + 1] - starts_[i])};
  }

  // For open_column(), until the next call.
  void mark_partners(Index i) {
    ++mark_;
    for (const Pairing::Link& link : pairs_.of(i)) marks_[link.partner - rows_] = mark_;
  }

  // The column of entry k, or kNone if the pair is forbidden or already chosen.
  Index open_column(const Row<double>& row, Index k) const {
    return row.costs[k] == kInfinity || marks_[row.col(k)] == mark_ ? kNone : rows_ + row.col(k);
  }

  void take(Index i, Index col) {
    pairs_.add(i, col);
    --col_room_;
  }

  void fill_greedily(Index i) {
    if (!has_room(i)) return;
    const Row<double> row = read(i);
    Index k = source_.tie_start(i, row.size);
    for (Index step = 0; step < row.size && has_room(i); ++step, k = k + 1 < row.size ? k + 1 : 0) {
      if (row.costs[k] != kInfinity && has_room(rows_ + row.col(k))) take(i, rows_ + row.col(k));
    }
  }

  // Also keeps the allowed columns: fetching a sparse row's costs was a third of the time.
  void count_suitors() {
    suitors_.resize(source_.cols);
    std::vector<Offset> starts(rows_ + Offset(1));
    for (Index i = 0; i < rows_; ++i) {
      const Row<double> row = read(i);
      for (Index k = 0; k < row.size; ++k) {
        if (row.costs[k] == kInfinity) continue;
        ++suitors_[row.col(k)];
        allowed_.push_back(row.col(k));
      }
      starts[i + 1] = Offset(allowed_.size());
    }
    zeros_.resize(source_.cols);
    starts_ = std::move(starts);
  }

  // Takes the columns with the most room for each row still to come, which leaves the phases
  // little.
  void fill_neediest(Index i) {
    const Row<double> row = read(i);
    needs_.clear();
    for (Index k = 0; k < row.size; ++k) {
      const Index col = row.col(k), room = pairs_.room(rows_ + col), suitors = suitors_[col]--;
      if (room > 0) needs_.emplace_back(float(suitors) / float(room), rows_ + col);
    }
    const auto end = needs_.begin() + std::min<Offset>(pairs_.room(i), Offset(needs_.size()));
    std::partial_sort(needs_.begin(), end, needs_.end());
    for (auto need = needs_.begin(); need != end; ++need) take(i, need->second);
  }

  // Whether a column with room can be reached.
  bool label() {
    std::fill(levels_.begin(), levels_.end(), kNone);
    queue_.clear();
    const auto reach = [&](Index node, Index level) {
      if (levels_[node] != kNone) return;
      levels_[node] = level;
      queue_.push_back(node);
    };
    for (Index i = 0; i < rows_; ++i) {
      if (has_room(i)) reach(i, 0);
    }
    ends_ = 0;
    for (std::size_t next = 0; next < queue_.size(); ++next) {
      const Index node = queue_[next], level = levels_[node] + 1;
      if (node < rows_) {
        const Row<double> row = read(node);
        mark_partners(node);
        for (Index k = 0; k < row.size; ++k) {
          const Index col = rows_ + row.col(k);
          if (levels_[col] == kNone && open_column(row, k) != kNone) reach(col, level);
        }
      } else if (has_room(node)) {
        ++ends_;
      } else {
        for (const Pairing::Link& link : pairs_.of(node)) reach(link.partner, level);
      }
    }
    return ends_ > 0;
  }

  // A node one level on, or kNone. The cursor stays on it, for its arc may serve or be reversed.
  Index step_from(Index node) {
    Index& k = cursors_[node];
    const auto onward = [&](Index to) { return levels_[to] == levels_[node] + 1; };
    if (node >= rows_) {
      for (const auto links = pairs_.of(node); k < Index(links.size()); ++k) {
        if (onward(links[k].partner)) return links[k].partner;
      }
      return kNone;
    }
    mark_partners(node);
    for (const Row<double> row = read(node); k < row.size; ++k) {
      if (onward(rows_ + row.col(k)) && open_column(row, k) != kNone) return rows_ + row.col(k);
    }
    return kNone;
  }

  void augment_from(Index root) {
    path_.assign(1, root);
    // Each turn goes a level on, or unlabels a node.
    while (!path_.empty() && (path_.back() < rows_ || !has_room(path_.back()))) {
      const Index next = step_from(path_.back());
      if (next != kNone) {
        path_.push_back(next);
      } else {
        levels_[path_.back()] = kNone;
        path_.pop_back();
      }
    }
    if (path_.empty()) return;
    for (std::size_t k = 2; k < path_.size(); k += 2) pairs_.remove(path_[k - 1], path_[k]);
    for (std::size_t k = 0; k < path_.size(); k += 2) pairs_.add(path_[k], path_[k + 1]);
    --col_room_;
    ends_ -= !has_room(path_.back());
  }

  const Source<double>& source_;
  Watch& watch_;
  const Index rows_, nodes_;
  Pairing pairs_;
  Offset col_room_;
  Index ends_ = 0;  // the labelled columns that still have room
  Scratch<double> scratch_;
  std::vector<Offset> starts_;  // of each sparse row in allowed_
  std::vector<Index> allowed_;
  std::vector<double> zeros_;  // stand for their costs
  std::vector<Offset> marks_;
  Offset mark_ = 0;
  std::vector<Index> levels_, cursors_, queue_, path_, suitors_;
  std::vector<std::pair<float, Index>> needs_;
};

}  // namespace

MostPairs most_pairs(const Source<double>& source, std::span<const Index> capacities, Watch& watch,
                     bool count_only) {
  return Dinic(source, capacities, watch).run(count_only);
}

}  // namespace bpmatch::flow
