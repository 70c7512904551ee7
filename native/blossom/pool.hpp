// The costs of one pool, and what is known of them before a number type is chosen.
//
// A sparse source lists each edge once, and the solver takes them all. Any other source is square
// and symmetric, and its diagonal is ignored. The solver then starts from candidates: each vertex's
// cheapest pairs, and a path through all vertices, without which a cluster of odd size would have
// no way out.
#pragma once

#include <optional>

#include "blossom/point_tree.hpp"

namespace bpmatch::blossom {

// A square, dense source with its diagonal forbidden. The given one must outlive it.
std::unique_ptr<Source<double>> off_diagonal(const Source<double>& source);

class Pool {
 public:
  // Of a sparse source.
  Pool(const Source<double>& source, Watch& watch);

  // `path` has the costs from each vertex to the next. `points` are those of the source, if a tree
  // is to search them. Throws InvalidCost.
  Pool(Source<double>& source, std::span<const double> path, std::optional<PointTree> points,
       std::optional<double> threshold, int threads, Watch& watch);

  bool listed() const { return !scanned_; }
  Offset listed_count() const { return listed_count_; }
  Index size() const { return source_.rows; }

  // Each vertex's least cost.
  const std::vector<double>& best() const { return best_; }
  const std::vector<Edge<double>>& candidates() const { return candidates_; }

  // Duals to start from, or none.
  const std::vector<double>& guess() const { return guess_; }

  // A pair that is no candidate costs at least floors[u] + floors[v].
  const std::vector<double>& floors() const { return floors_; }

  // Rows read so far, as a multiple of their number.
  double passes() const { return passes_; }

  std::vector<Edge<double>> price(const Question& question, Team& team, Watch& watch);

 private:
  void pick_candidates(std::span<const double> prices, int threads, Watch& watch);
  bool is_crowded() const;
  void guess_duals(std::optional<double> threshold, int threads, Watch& watch);

  const Source<double>& source_;
  std::unique_ptr<Source<double>> off_diagonal_;
  Source<double>* scanned_ = nullptr;
  std::optional<PointTree> points_;
  std::vector<double> best_, guess_, floors_;
  std::vector<Edge<double>> candidates_;
  Offset listed_count_ = 0;
  double passes_ = 1;
};

}  // namespace bpmatch::blossom
