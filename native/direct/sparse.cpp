#include "direct/sparse.hpp"

#include "auction/exact_finish.hpp"
#include "costs/widened.hpp"
#include "direct/mend.hpp"
#include "direct/most_pairs.hpp"
#include "direct/schedule.hpp"

namespace bpmatch::direct {
namespace {

constexpr Offset kEntriesForThreads = 50'000;  // a second one saves a quarter at twice as many

// Four sums side by side, as each addition to a Total waits for the one before.
Total sum_of(const double* values, Index count) {
  Total lanes[4], total;
  Index k = 0;
  for (; k + 4 <= count; k += 4) {
    for (int lane = 0; lane < 4; ++lane) lanes[lane].add(values[k + lane]);
  }
  for (; k < count; ++k) total.add(values[k]);
  for (const Total& lane : lanes) {
    total.add(lane.sum);
    total.lost += lane.lost;
  }
  return total;
}

// Solves a graph, which is the caller's matrix or else its transpose, and writes out the answer.
class SparseSolver {
 public:
  SparseSolver(Graph& graph, const SparseRequest& request, bool turned, const SparseArrays& out)
      : graph_(graph),
        request_(request),
        turned_(turned),
        out_(out),
        row_duals_(turned ? out.col_duals : out.row_duals),
        col_duals_(turned ? out.row_duals : out.col_duals) {}

  SparseAnswer solve() {
    Ending ending = optimise(graph_);
    if (ending == Ending::infeasible) {
      answer_.lack = grow_matching(graph_);
      if (request_.partial) ending = match_most(graph_, answer_.lack);
    }
    if (ending == Ending::infeasible) {
      if (turned_) answer_.lack.rows.swap(answer_.lack.cols);
      answer_.status = SparseAnswer::infeasible;
    } else {
      for (Index col = 0; col < graph_.width; ++col) {
        largest_.add(col_duals_[col] = graph_.cols.nodes[col].dual);
      }
      const bool solved = ending == Ending::optimal && conclude();
      answer_.status = solved ? SparseAnswer::solved : SparseAnswer::guessed;
    }
    answer_.passes = double(graph_.crew.work) / double(graph_.entries);
    return std::move(answer_);
  }

 private:
  bool conclude() {
    // Errors are a few roundings of the duals on the way, which may have been larger than they end.
    constexpr double kMostRegret = 0x1p-42;
    // Beyond this, a stand-in's rounding hides the other costs, and they would all be near-tight.
    constexpr double kMostForFinish = 0x1p14;
    if (graph_.exit_cost < kInfinity) largest_.add(graph_.exit_cost);
    write_pairs();
    const double largest = largest_.value();
    const bool holds =
        !graph_.mended || worst_regret(graph_) <= (graph_.integral ? 0 : largest * kMostRegret);
    if (graph_.integral) {
      return holds && graph_.exit_cost == std::floor(graph_.exit_cost) && precise(largest);
    }
    if (holds && !request_.exact && precise(largest)) return true;
    SparseSource source(graph_.matrix.view());
    if (!precise(largest / kMostForFinish) && has_stand_in(source)) return false;
    return finish(source);
  }

  void write_pairs() {
    const double exit_cost = graph_.exit_cost;
    const double threshold = request_.exit_cost < kInfinity ? exit_cost : 0;
    const double highest = exit_cost < kInfinity ? exit_cost - threshold : kInfinity;
    const bool turned = turned_;
    const Index height = graph_.height, places = turned ? graph_.width : height;
    const SparseArrays out = out_;
    if (turned) {
      std::fill_n(out.col_of, places, kNone);
      std::fill_n(out.cost_of, places, 0);
    }
    const Node* const rows = graph_.rows.nodes.data();
    Largest largest = largest_;
    Smallest smallest;
    Index pairs = height;
    for (Index row = 0; row < height; ++row) {
      const Index col = rows[row].mate;
      const auto [best, best_col] = graph_.cheapest[row];
      smallest.add(best);
      if (best < exit_cost) largest.add(best);
      if (col == kNone) {
        row_duals_[row] = highest;
        if (!turned) out.col_of[row] = kNone, out.cost_of[row] = 0;
        --pairs;
        continue;
      }
      double cost = best;
      if (col != best_col) {
        cost = graph_.rows.cost_of(row, col);
        largest.add(cost);
        smallest.add(cost);
      }
      row_duals_[row] = std::min(cost - col_duals_[col] - threshold, highest);
      out.col_of[turned ? col : row] = turned ? row : col;
      out.cost_of[turned ? col : row] = cost;
    }
    largest_ = largest;
    smallest_ = smallest.value();
    answer_.total = sum_of(out.cost_of, places);
    answer_.pairs = pairs;
  }

  bool precise(double largest) const {
    std::vector<double> sample;
    if (!graph_.integral && smallest_ < largest / kMostOverOrdinary) {
      sample.assign(out_.cost_of, out_.cost_of + (turned_ ? graph_.width : graph_.height));
      for (Index row = 0; row < graph_.height; ++row) sample.push_back(graph_.cheapest[row].cost);
    }
    return precise_enough(largest, graph_.integral, sample);
  }

  bool finish(SparseSource& source) {
    NearOptimum near{};
    if (graph_.exit_cost < kInfinity) near.threshold = graph_.exit_cost;
    for (Index row = 0; row < graph_.height; ++row) {
      const Index col = near.col_of.emplace_back(graph_.rows.nodes[row].mate);
      near.cost_of.push_back(col == kNone ? 0 : out_.cost_of[turned_ ? col : row]);
    }
    const double top =
        graph_.square() ? *std::max_element(col_duals_, col_duals_ + graph_.width) : 0;
    for (Index col = 0; col < graph_.width; ++col) {
      near.prices.push_back(std::max(top - col_duals_[col], 0.0));
    }
    answer_.exact_duals = finish_exactly(source, near, graph_.crew.team, graph_.crew.watch);
    if (!answer_.exact_duals) return false;
    if (turned_) answer_.exact_duals->of_rows.swap(answer_.exact_duals->of_cols);
    for (Index row = 0; row < graph_.height; ++row) graph_.rows.nodes[row].mate = near.col_of[row];
    const Index pairs = answer_.pairs;
    write_pairs();
    if (answer_.lack.rows.empty()) return true;
    answer_.lift = graph_.exit_cost;
    return answer_.pairs == pairs;
  }

  Graph& graph_;
  const SparseRequest& request_;
  const bool turned_;
  const SparseArrays out_;
  double *const row_duals_, *const col_duals_;  // of the graph's sides
  SparseAnswer answer_;
  Largest largest_{0};
  double smallest_ = 0;
};

}  // namespace

SparseAnswer solve_sparse(const GivenRows& given, const SparseRequest& request, Watch& watch,
                          const SparseArrays& out) {
  Team team(given.entries < kEntriesForThreads ? 1 : request.threads);
  Crew crew{team, watch};
  std::optional<Matrix> matrix = read_rows(given, crew);
  if (!matrix) return {};
  const bool turned = given.rows > given.cols;
  const Matrix by_column = turned ? transposed(*matrix, crew) : Matrix{};
  Graph graph(turned ? by_column : *matrix, request.exit_cost, is_integer(given.data_type), crew);
  if (turned) static_cast<Edges&>(graph.cols) = *matrix;
  return SparseSolver(graph, request, turned, out).solve();
}

}  // namespace bpmatch::direct
