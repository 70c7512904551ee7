#include "flow/most_pairs.hpp"

#include <algorithm>

#include "flow/pairing.hpp"

namespace bpmatch::flow {
namespace {

class Dinic {
 public:
  Dinic(const Source<double>& source, std::span<const Index> capacities, Watch& watch)
      : source_(source),
        capacities_(capacities),
        watch_(watch),
        rows_(source.rows),
        pairs_(Index(capacities.size())),
        levels_(capacities.size()),
        cursors_(capacities.size()) {}

  MostPairs run() {
    for (Index i = 0; i < rows_; ++i) fill_greedily(i);
    while (label()) {  // each phase adds a pair
      std::fill(cursors_.begin(), cursors_.end(), 0);
      for (Index i = 0; i < rows_; ++i) {
        while (levels_[i] == 0 && has_room(i)) augment_from(i);  // adds a pair or unlabels i
      }
    }
    MostPairs most{{}, queue_};
    for (Index node = 0; node < Index(levels_.size()); ++node) {
      most.used.push_back(pairs_.count(node));
    }
    return most;
  }

 private:
  bool has_room(Index node) const { return pairs_.count(node) < capacities_[node]; }

  Row<double> read(Index i) {
    const Row<double> row = source_.row(i, scratch_);
    watch_.tick(row.size + 1);
    pairs_.mark_partners(i);
    return row;
  }

  // The column of entry k, or kNone if the pair is forbidden or already chosen.
  Index open_column(const Row<double>& row, Index k) const {
    const Index col = rows_ + row.col(k);
    return row.costs[k] == kInfinity || pairs_.marked(col) ? kNone : col;
  }

  void fill_greedily(Index i) {
    if (!has_room(i)) return;
    const Row<double> row = read(i);
    Index k = source_.tie_start(i, row.size);
    for (Index step = 0; step < row.size && has_room(i); ++step, k = k + 1 < row.size ? k + 1 : 0) {
      const Index col = open_column(row, k);
      if (col != kNone && has_room(col)) pairs_.add(i, col, 0);
    }
  }

  // Whether a column with room can be reached.
  bool label() {
    std::fill(levels_.begin(), levels_.end(), kNone);
    queue_.clear();
    const auto reach = [&](Index node, Index level) {
      if (node == kNone || levels_[node] != kNone) return;
      levels_[node] = level;
      queue_.push_back(node);
    };
    for (Index i = 0; i < rows_; ++i) reach(has_room(i) ? i : kNone, 0);
    bool found = false;
    for (std::size_t next = 0; next < queue_.size(); ++next) {
      const Index node = queue_[next], level = levels_[node] + 1;
      if (node < rows_) {
        const Row<double> row = read(node);
        for (Index k = 0; k < row.size; ++k) reach(open_column(row, k), level);
      } else if (has_room(node)) {
        found = true;
      } else {
        for (const auto& link : pairs_.of(node)) reach(link.partner, level);
      }
    }
    return found;
  }

  // A node one level on, or kNone. The cursor stays on it, for its arc may serve or be reversed.
  Index step_from(Index node) {
    Index& k = cursors_[node];
    const auto onward = [&](Index to) { return to != kNone && levels_[to] == levels_[node] + 1; };
    if (node >= rows_) {
      for (; k < pairs_.count(node); ++k) {
        if (onward(pairs_.of(node)[k].partner)) return pairs_.of(node)[k].partner;
      }
      return kNone;
    }
    for (const Row<double> row = read(node); k < row.size; ++k) {
      if (onward(open_column(row, k))) return open_column(row, k);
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
    for (std::size_t k = 0; k < path_.size(); k += 2) {
      if (k > 0) pairs_.remove(path_[k - 1], path_[k]);
      pairs_.add(path_[k], path_[k + 1], 0);
    }
  }

  const Source<double>& source_;
  const std::span<const Index> capacities_;
  Watch& watch_;
  const Index rows_;
  Pairing<char> pairs_;
  Scratch<double> scratch_;
  std::vector<Index> levels_, cursors_, queue_, path_;
};

}  // namespace

MostPairs most_pairs(const Source<double>& source, std::span<const Index> capacities,
                     Watch& watch) {
  return Dinic(source, capacities, watch).run();
}

}  // namespace bpmatch::flow
