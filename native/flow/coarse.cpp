#include "flow/coarse.hpp"

#include <algorithm>
#include <numeric>

#include "costs/dense.hpp"
#include "costs/representatives.hpp"
#include "numbers/precision.hpp"
#include "simd/scan.hpp"

namespace bpmatch::flow {
namespace {

constexpr Index kCell = 4;
// With fewer columns, a coarse level saves less than it costs.
constexpr Index kFewestCols = 64;
// From so many rows a column, and so many rows, only the rows are sampled, one in so many.
constexpr Index kRowsAColumn = 16, kFewestSampled = 2000, kSampled = 8;
constexpr Offset kMostCopied = 1 << 23;  // 64 MB
// A coarse level stops with this share of its mass left over. At 0.01, whole regions of light
// nodes kept wrong prices, and some images took five times as long.
constexpr double kUnplaced = 3e-4;
constexpr double kNearlyFull = 1.01;

Representatives sampled_rows(const Source<double>& source) {
  const Offset count = std::min<Offset>(source.rows / kSampled, kMostCopied / source.cols);
  Representatives few{spread_sample(source.rows, Index(count)),
                      std::vector<Index>(source.cols),
                      std::vector<Index>(source.rows),
                      {}};
  std::iota(few.cols.begin(), few.cols.end(), 0);
  few.col_cells = few.cols;
  for (Offset i = 0; i < source.rows; ++i) few.row_cells[i] = Index(i * count / source.rows);
  return few;
}

class Level {
 public:
  Level(Source<double>& source, const Amounts& amounts, std::optional<double> threshold, Team& team,
        Watch& watch)
      : source_(source), amounts_(amounts), threshold_(threshold), team_(team), watch_(watch) {}

  std::vector<double> prices() {
    const bool sampled = source_.rows >= Offset(kRowsAColumn) * source_.cols;
    if (sampled ? source_.rows < kFewestSampled
                : std::min(source_.rows, source_.cols) < kFewestCols)
      return {};
    const double entries = double(source_.rows) * source_.cols;
    const Index cell = std::max(kCell, Index(std::sqrt(entries / kMostCopied) + 1));
    few_ = sampled ? sampled_rows(source_)
                   : representatives(source_, cell, is_full(amounts_.most.first(source_.rows)),
                                     is_full(amounts_.most.subspan(source_.rows)), team_);
    if (!sampled && !cells_are_alike()) return {};
    const std::vector<double> duals = solve_coarse();
    if (duals.empty()) return {};
    std::vector<double> found(few_.cols.size());
    for (std::size_t j = 0; j < found.size(); ++j) found[j] = -duals[few_.rows.size() + j];
    if (!sampled) found = bids(duals, std::ranges::minmax(found));
    const auto usable = [](double price) { return std::abs(price) < kLargestValue; };
    return std::ranges::all_of(found, usable) ? found : std::vector<double>{};
  }

 private:
  bool is_full(std::span<const double> most) const {
    return !threshold_ &&
           std::accumulate(most.begin(), most.end(), 0.0) <= amounts_.moved * kNearlyFull;
  }

  // Whether rows want the columns that the centre of their cell wants. On independent costs they do
  // not, and coarse prices double the time.
  bool cells_are_alike() const {
    constexpr Index kRows = 16, kCols = 16;
    constexpr double kMostApart = 0.55;  // independent costs have 0.7
    const std::vector<Index> cols = spread_sample(source_.cols - 1, kCols - 1);
    Scratch<double> scratch;
    Index votes = 0, voters = 0;
    for (Index row : spread_sample(source_.rows - 1, kRows)) {
      row += few_.rows[few_.row_cells[row]] == row;
      double own[kCols], centre[kCols], apart = 0, whole = 0;
      source_.gather(row, cols, scratch, own);
      source_.gather(few_.rows[few_.row_cells[row]], cols, scratch, centre);
      for (Index k = 1; k < Index(cols.size()); ++k) {
        const double a = own[k] - own[k - 1], b = centre[k] - centre[k - 1];
        if (!std::isfinite(a - b)) continue;
        apart += std::abs(a - b);
        whole += std::abs(a) + std::abs(b);
      }
      voters += whole > 0;
      votes += apart < kMostApart * whole;
    }
    return 2 * votes > voters;
  }

  // The duals, or none.
  std::vector<double> solve_coarse() const {
    const Index rows = Index(few_.rows.size()), cols = Index(few_.cols.size());
    const double share = double(rows) / source_.rows;
    std::vector<double> least(rows + cols), most(rows + cols);
    for (Index node = 0; node < source_.rows + source_.cols; ++node) {
      const Index cell =
          node < source_.rows ? few_.row_cells[node] : rows + few_.col_cells[node - source_.rows];
      least[cell] += amounts_.least[node] * share;
      most[cell] += amounts_.most[node] * share;
    }
    const std::unique_ptr<double[]> costs(new double[Offset(rows) * cols]);
    Scratch<double> scratch;
    for (Offset k = 0; k < rows; ++k) {
      source_.gather(few_.rows[k], few_.cols, scratch, &costs[k * cols]);
      watch_.tick(source_.cols);
    }
    DenseSource coarse({costs.get(), Dtype::f64, rows, cols, cols, 1, false});
    const double rounding = 0x1p-49 * (source_.rows + source_.cols);  // of the sums above
    const Amounts amounts{least, most, amounts_.moved * share, amounts_.per_pair, rounding};
    const Problem<double> problem{
        .amounts = amounts,
        .threshold = threshold_,
        .quantum = 0,
        .prices = Level(coarse, amounts, threshold_, team_, watch_).prices(),
        .unplaced = kUnplaced};
    Plan<double> plan = solve(coarse, problem, team_, watch_);
    return plan.status == Status::stopped ? std::move(plan.duals) : std::vector<double>{};
  }

  // A column is worth what the coarse rows would pay for it, unless all they have is a stand-in.
  // Too high a price is dearer to mend than too low a one, so the rows are dealt into hands, and
  // the second best hand sets it. On shifted samples and cohorts that saves a fifth.
  std::vector<double> bids(const std::vector<double>& duals,
                           std::ranges::minmax_result<double> range) const {
    constexpr Offset kHands = 4;
    const Offset cols = source_.cols;
    std::vector<double> hands(kHands * cols, -kInfinity), prices(cols);
    Scratch<double> scratch;
    for (std::size_t k = 0; k < few_.rows.size(); ++k) {
      const double* costs = source_.row(few_.rows[k], scratch).costs;
      BPMATCH_DISPATCH(raise_bids)(costs, duals[k] + duals.back(), source_.cols,
                                   &hands[k % kHands * cols]);
      watch_.tick(source_.cols);
    }
    const double width = range.max - range.min;
    for (Offset j = 0; j < cols; ++j) {
      double best = -kInfinity, second = -kInfinity;
      for (Offset hand = 0; hand < kHands; ++hand) {
        second = std::max(second, std::min(best, hands[hand * cols + j]));
        best = std::max(best, hands[hand * cols + j]);
      }
      prices[j] = std::clamp(second, range.min - width, range.max + width);
    }
    return prices;
  }

  Source<double>& source_;
  const Amounts& amounts_;
  const std::optional<double> threshold_;
  Team& team_;
  Watch& watch_;
  Representatives few_;
};

}  // namespace

std::vector<double> coarse_prices(Source<double>& source, const Amounts& amounts,
                                  std::optional<double> threshold, Team& team, Watch& watch) {
  return Level(source, amounts, threshold, team, watch).prices();
}

}  // namespace bpmatch::flow
