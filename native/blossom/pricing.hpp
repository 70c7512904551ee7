// Searches all pairs of a matrix, or of a set of points, for those that the duals undervalue.
#pragma once

#include <functional>

#include "blossom/family.hpp"
#include "blossom/graph.hpp"
#include "costs/source.hpp"
#include "runtime/team.hpp"
#include "runtime/watch.hpp"

namespace bpmatch::blossom {

// The *value* of the pair (u, v) is cost + prices[v] + reliefs[the least blossom around both].
// A pair is wanted if its value is below limits[u], and `confirm` agrees. No relief is negative,
// and none exceeds that of a blossom within.
struct Question {
  const Family& family;
  std::vector<double> limits;  // minus infinity to pass over a row
  std::vector<double> prices, reliefs;
  Index most;  // pairs a row
  std::function<bool(const Edge<double>&)> confirm;
};

// One row's wanted pairs of least value.
class Finds {
 public:
  Finds(const Question& question, Index row)
      : question_(question), row_(row), cutoff_(question.limits[row]) {}

  // No pair of this value or more is of use.
  double cutoff() const { return cutoff_; }
  bool empty() const { return best_.empty(); }

  void offer(Index col, double cost) {
    const double plain = cost + question_.prices[col];
    if (plain < cutoff_ && col != row_) weigh(col, cost, plain);
  }

  void append_to(std::vector<Edge<double>>& edges) const {
    for (const Found& found : best_) edges.push_back({row_, found.col, found.cost});
  }

 private:
  struct Found {
    double value, cost;
    Index col;
    auto operator<=>(const Found&) const = default;
  };

  void weigh(Index col, double cost, double plain);

  const Question& question_;
  const Index row_;
  double cutoff_;
  std::vector<Found> best_;  // a heap, worst first
};

// Both searches return some wanted pairs of each row that has any, and perhaps other good pairs.
// The answer does not depend on the threads.

// By the source's scans, which see no blossom that splits a batch of rows. A row that they leave in
// doubt is read whole. O(n) a row.
std::vector<Edge<double>> price_rows(const Source<double>& source, const Question& question,
                                     Team& team, Watch& watch);

// Runs search(rows, worker, edges) on batches of the rows that are asked about.
using Batch = std::function<void(std::span<const Index>, int, std::vector<Edge<double>>&)>;
std::vector<Edge<double>> in_batches(const Question& question, Team& team, const Batch& search);

}  // namespace bpmatch::blossom
