#include "costs/multiscale.hpp"

#include <algorithm>
#include <numeric>

#include "costs/dense.hpp"
#include "numbers/precision.hpp"
#include "runtime/steps.hpp"
#include "simd/scan.hpp"

namespace bpmatch {
namespace {

// The nodes in a cell. With cells of 2 or 3, a coarse level costs as much as it saves.
constexpr Index kMinCellSize = 4;
// With fewer cells on a side, a coarse level saves less than it costs.
constexpr Index kMinCells = 16;
// The coarse matrix is a copy, of at most 32 MB. A larger problem gets larger cells.
constexpr double kMaxCoarseEntries = 1 << 22;

// A matrix is tall if it has this many rows for each column. Sampling its rows is then 3 or more
// times as fast as coarsening both sides, on the dense inputs of the suite on capacities.
constexpr Index kMinRowsPerColumnIfTall = 16;
constexpr Index kMinRowsToSample = 2000;  // a smaller tall matrix gets no coarse level
constexpr Index kRowsPerSample = 8;

class CoarseLevel {
 public:
  CoarseLevel(const Source<double>& source, const CoarseSolver& solver, ThreadTeam& team,
              Monitor& monitor)
      : source_(source), solver_(solver), team_(team), monitor_(monitor) {}

  std::vector<double> prices() {
    const bool tall = source_.rows >= Offset(kMinRowsPerColumnIfTall) * source_.cols;
    if (!(tall ? sample_rows() : choose_representatives())) return {};
    CoarseDuals duals = solve_coarse();
    if (duals.row_values.empty()) return {};
    std::vector<double> found = tall ? std::move(duals.col_prices) : lift(duals);
    const auto usable = [](double price) { return std::abs(price) < kLargestValue; };
    if (!std::ranges::all_of(found, usable)) return {};
    return found;
  }

 private:
  bool sample_rows() {
    if (source_.rows < kMinRowsToSample) return false;
    const Offset count =
        std::min<Offset>(source_.rows / kRowsPerSample, Offset(kMaxCoarseEntries) / source_.cols);
    if (count == 0) return false;
    nodes_.rows = spread_sample(source_.rows, Index(count));
    nodes_.row_cells.resize(source_.rows);
    for (Offset i = 0; i < source_.rows; ++i) nodes_.row_cells[i] = Index(i * count / source_.rows);
    nodes_.cols.resize(source_.cols);
    std::iota(nodes_.cols.begin(), nodes_.cols.end(), 0);
    nodes_.col_cells = nodes_.cols;
    return true;
  }

  bool choose_representatives() {
    const double entries = double(source_.rows) * source_.cols;
    const Index cell_size =
        std::max(kMinCellSize, Index(std::sqrt(entries / kMaxCoarseEntries) + 1));
    if (std::min(source_.rows, source_.cols) < kMinCells * cell_size) return false;
    if (solver_.samples_nodes) {
      nodes_.rows = spread_sample(source_.rows, source_.rows / cell_size);
      nodes_.cols = spread_sample(source_.cols, source_.cols / cell_size);
      return true;
    }
    nodes_ = representatives(source_, cell_size, solver_.fully_matched, team_);
    return solver_.knows_rows_are_similar || rows_resemble_representatives();
  }

  // Whether most rows prefer the same columns as their representatives, judged by the differences
  // between the costs of sampled columns. On independent random costs they do not, and a coarse
  // level makes a transport problem 1.5 to 4 times slower.
  bool rows_resemble_representatives() const {
    constexpr Index kSampledRows = 16, kSampledCols = 15;
    constexpr double kMaxRelativeDifference = 0.55;  // independent costs have 0.7
    const std::vector<Index> cols = spread_sample(source_.cols - 1, kSampledCols);
    Scratch<double> scratch;
    Index similar_rows = 0, compared_rows = 0;
    for (Index row : spread_sample(source_.rows - 1, kSampledRows)) {
      if (nodes_.rows[nodes_.row_cells[row]] == row) ++row;
      double own[kSampledCols], representative[kSampledCols], difference = 0, size = 0;
      source_.gather(row, cols, scratch, own);
      source_.gather(nodes_.rows[nodes_.row_cells[row]], cols, scratch, representative);
      for (Index k = 1; k < kSampledCols; ++k) {
        const double a = own[k] - own[k - 1], b = representative[k] - representative[k - 1];
        if (!std::isfinite(a - b)) continue;
        difference += std::abs(a - b);
        size += std::abs(a) + std::abs(b);
      }
      compared_rows += size > 0;
      similar_rows += difference < kMaxRelativeDifference * size;
    }
    return 2 * similar_rows > compared_rows;
  }

  CoarseDuals solve_coarse() const {
    const Index rows = Index(nodes_.rows.size()), cols = Index(nodes_.cols.size());
    const LargeArray<double> costs = large_array<double>(Offset(rows) * cols);
    for_each_coarse_row([&](Index /*group*/, Offset k, Scratch<double>& scratch) {
      source_.gather(nodes_.rows[k], nodes_.cols, scratch, &costs[k * cols]);
    });
    if (solver_.fully_matched.rows) connect_isolated_nodes(costs.get(), rows, cols, cols, 1);
    if (solver_.fully_matched.cols) connect_isolated_nodes(costs.get(), cols, 1, rows, cols);
    DenseSource coarse({costs.get(), Dtype::f64, rows, cols, cols, 1, false});
    const PathRecorder hidden_steps;
    return solver_.solve(coarse, nodes_);
  }

  // A node whose few allowed partners are not among the representatives, as where a pair is forced,
  // would make the coarse problem infeasible. It may take any partner instead, at no cost.
  static void connect_isolated_nodes(double* costs, Index nodes, Offset node_step, Index partners,
                                     Offset partner_step) {
    for (Index node = 0; node < nodes; ++node, costs += node_step) {
      Index k = 0;
      while (k < partners && costs[k * partner_step] == kInfinity) ++k;
      if (k < partners) continue;
      for (k = 0; k < partners; ++k) costs[k * partner_step] = 0;
    }
  }

  // A row's bid for a column is the highest price at which it would still take that column.
  std::vector<double> lift(const CoarseDuals& duals) const {
    const Offset cols = source_.cols;
    const Index rank = solver_.bid_rank;
    std::vector<double> bids(kBidGroups * cols, -kInfinity);
    for_each_coarse_row([&](Index group, Offset k, Scratch<double>& scratch) {
      const double* costs = source_.row(nodes_.rows[k], scratch).costs;
      BPMATCH_DISPATCH(raise_bids)(costs, duals.row_values[k], source_.cols, &bids[group * cols]);
    });
    // A selection sort from the lowest bid up, for all the columns at once.
    for (Index last = kBidGroups - 1; last >= rank; --last) {
      for (Index group = 0; group < last; ++group) {
        double *higher = &bids[group * cols], *lower = &bids[last * cols];
        for (Offset j = 0; j < cols; ++j) {
          const double a = higher[j], b = lower[j];
          higher[j] = a < b ? b : a;
          lower[j] = a < b ? a : b;
        }
      }
    }
    std::vector<double> found(bids.begin() + rank * cols, bids.begin() + (rank + 1) * cols);
    // A column that is forbidden to the coarse rows, or costs them a big M, has no usable bid. So
    // the prices are kept near the range of the coarse ones.
    const auto [lowest, highest] = std::ranges::minmax(duals.col_prices);
    const double width = highest - lowest;
    for (double& price : found) price = std::clamp(price, lowest - width, highest + width);
    return found;
  }

  // Calls use(group, k, scratch) for each coarse row k. Similar rows are neighbours, so they fall
  // in different groups. Each group runs on one thread.
  template <class Use>
  void for_each_coarse_row(Use&& use) const {
    constexpr Offset kMinWorkForThreads =
        400'000;  // in entries read; less does not repay waking them
    const Offset count = Offset(nodes_.rows.size());
    const auto task = [&](Index group, int worker) {
      Scratch<double> scratch;
      for (Offset k = group; k < count; k += kBidGroups) {
        use(group, k, scratch);
        if (worker == 0) monitor_.tick(source_.scan_work());
      }
    };
    if (count * source_.scan_work() >= kMinWorkForThreads) {
      return team_.run(kBidGroups, std::cref(task));
    }
    for (Index group = 0; group < kBidGroups; ++group) task(group, 0);
  }

  const Source<double>& source_;
  const CoarseSolver& solver_;
  ThreadTeam& team_;
  Monitor& monitor_;
  Representatives nodes_;
};

}  // namespace

std::vector<double> multiscale_prices(const Source<double>& source, const CoarseSolver& solver,
                                      ThreadTeam& team, Monitor& monitor) {
  return CoarseLevel(source, solver, team, monitor).prices();
}

}  // namespace bpmatch
