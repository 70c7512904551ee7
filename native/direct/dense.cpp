#include "direct/dense.hpp"

#include <cmath>
#include <utility>

#include "auction/exact_finish.hpp"
#include "costs/monge.hpp"
#include "numbers/precision.hpp"
#include "simd/digest.hpp"
#include "simd/direct.hpp"
#include "simd/scan.hpp"

namespace bpmatch::direct {

namespace {

constexpr Offset kMostSmallEntries = 1 << 19;  // beyond 724×724, candidates win on most costs
// Up to here they still lose where one sweep matches most rows. Beyond, their threads win.
constexpr Offset kMostEasyEntries = 1 << 21, kMostGatedEntries = 1 << 22;

}  // namespace

bool DenseSolver::suits(Offset rows, Offset cols) {
  return rows > 0 && cols > 0 && rows <= kMostSmallEntries && cols <= kMostSmallEntries &&
         rows * cols <= kMostGatedEntries;
}

bool DenseSolver::large() const { return Offset(view_.rows) * view_.cols > kMostSmallEntries; }

// Whether the last row and the last column are each two runs of equal costs. The matrix within such
// padding is a quicker problem; see _methods/padding.py.
bool DenseSolver::seems_padded() const {
  constexpr Index kLeastRows = 400;  // with fewer, taking it out can cost more than it saves
  const Index n = view_.rows;
  if (n < kLeastRows || n != view_.cols || exit_cost_ < kInfinity) return false;
  std::vector<double> line(n);
  const auto two_runs = [&](Offset across, Offset along) {
    BPMATCH_DISPATCH(widen)(view_.data, view_.dtype, (n - 1) * across, along, n, false,
                            line.data());
    return std::unique(line.begin(), line.end()) == line.begin() + 2;
  };
  return two_runs(view_.row_step, view_.col_step) && two_runs(view_.col_step, view_.row_step);
}

bool DenseSolver::solve(const DenseView& view, double threshold) {
  return solve_as_given(view, threshold) || solve_with_stand_in();
}

bool DenseSolver::solve_as_given(const DenseView& view, double threshold) {
  transposed_ = view.rows > view.cols ||
                (view.rows == view.cols && std::abs(view.row_step) < std::abs(view.col_step));
  view_ = transposed_ ? view.transposed() : view;
  exit_cost_ = std::isnan(threshold) ? kInfinity : view.negate ? -threshold : threshold;
  stand_in_ = level_ = 0;
  sweeps_ = 0;
  near_ = false;
  const Offset most = exit_cost_ < kInfinity ? kMostGatedEntries : kMostEasyEntries;
  if (large() && (view_.col_step != 1 || Offset(view_.rows) * view_.cols > most)) return false;
  if (seems_padded()) return false;
  return (exit_cost_ == kInfinity || std::abs(exit_cost_) < kLargestValue) && run();
}

bool DenseSolver::solve_with_stand_in() {
  if (is_integer(view_.dtype) || exit_cost_ < kInfinity || sweeps_ == 0 || large()) return false;
  const DenseView given = view_;
  lowered_.resize(Offset(given.rows) * given.cols);
  // Above this no stand-in is to blame, or it is so mild that an exact finish beats a second run.
  const double most_ordinary = given.rows < 64 ? 0x1p-4 : 0x1p-34;
  double stand_in = 0, ordinary = 0;
  for (Index i = 0; i < given.rows; ++i) {
    const std::span row(&lowered_[Offset(i) * given.cols], given.cols);
    BPMATCH_DISPATCH(widen)(given.data, given.dtype, i * given.row_step, given.col_step, given.cols,
                            given.negate, row.data());
    for (const double cost : row) {
      if (cost > stand_in && cost < kInfinity)
        ordinary = std::max(ordinary, std::exchange(stand_in, cost));
      ordinary = std::max(ordinary, cost < stand_in ? std::abs(cost) : 0);
    }
    if (ordinary > largest_ * most_ordinary) return false;
  }
  constexpr int kLevelShift = 6;  // few paths add up to more than 16 ordinary costs
  const double level = ordinary > 0 ? std::ldexp(1.0, std::ilogb(ordinary) + kLevelShift) : 0;
  if (!(level > 0 && level < stand_in)) return false;
  for (double& cost : lowered_) cost = cost == stand_in ? level : cost;
  view_ = {lowered_.data(), Dtype::f64, given.rows, given.cols, given.cols, 1, false};
  const bool solved = run();
  view_ = given;
  near_ = false;
  if (!solved) return false;
  const auto splits = [&](double dual) {
    return std::abs(std::remainder(dual, level)) < level / 4;
  };
  if (!std::all_of(prices_, prices_ + given.cols, splits)) return false;
  stand_in_ = stand_in;
  level_ = level;
  return true;
}

bool DenseSolver::run() {
  const Index rows = view_.rows, cols = view_.cols;
  padded_ = (cols + simd::kPadding - 1) / simd::kPadding * simd::kPadding;

  // A wide or easy problem reads most rows once, so one row's room will do.
  const bool in_place = !is_integer(view_.dtype) && view_.col_step == 1 && !view_.negate;
  const bool by_row = view_.col_step == 1 && (cols >= 3 * rows || large());
  const Index held = in_place ? 0 : by_row ? 1 : rows;
  const std::size_t needed = std::size_t(held + 4) * padded_ + 5 * std::size_t(rows + 1) + 8;
  if (numbers_.size() < needed) numbers_.resize(needed);
  indices_.resize(
      std::max(indices_.size(), padded_ + (4 + simd::kListedTies) * std::size_t(rows + 1)));
  double* next = numbers_.data() + (-std::uintptr_t(numbers_.data()) % 64) / sizeof(double);
  const auto take = [&](Index count) { return std::exchange(next, next + count); };

  simd::DirectProblem problem;
  problem.rows = rows;
  problem.cols = cols;
  problem.padded = padded_;
  // The general solver takes about as long as this many sweeps, on the families where they are
  // many.
  problem.most_sweeps = large() ? 2 * rows : 24 * Offset(rows) + 1'500'000 / padded_;
  problem.only_easy = large();
  problem.exit_cost = exit_cost_;
  matrix_ = take(held * padded_);
  problem.prices = prices_ = take(padded_);
  problem.deepest_price = &(deepest_price_ = 0);
  problem.distances = take(padded_);
  problem.open_prices = take(padded_);
  problem.taken = take(padded_);
  problem.cost_of = cost_of_ = take(rows);
  problem.best_costs = sample_ = take(rows);
  problem.offsets = take(rows + 1);  // the rest of the sample, afterwards
  problem.levels = take(rows + 1);
  problem.row_of = row_of_ = indices_.data();
  problem.col_of = col_of_ = row_of_ + padded_;
  problem.visited = col_of_ + rows;
  problem.settled = problem.visited + rows + 1;
  problem.waiting = problem.settled + rows + 1;
  problem.ties = problem.waiting + rows + 1;

  if (exit_cost_ == kInfinity && solve_in_order()) return precise();

  problem.matrix = in_place ? view_.data : matrix_;
  problem.floats = in_place ? view_.dtype == Dtype::f32 : !by_row && copy_as_floats();
  problem.row_step = in_place ? view_.row_step : padded_;
  problem.context = this;
  problem.fetch = nullptr;
  const int item_size = in_place || by_row ? size_of(view_.dtype) : 0;
  problem.given = {static_cast<const char*>(view_.data), item_size};
  problem.given_step = view_.row_step * item_size;
  if (!in_place && by_row) {
    problem.fetch = [](const void* context, Index i, Index first, Index count) {
      const auto& self = *static_cast<const DenseSolver*>(context);
      const DenseView& from = self.view_;
      BPMATCH_DISPATCH(widen)(from.data, from.dtype, i * from.row_step + first, 1, count,
                              from.negate, self.matrix_ + first);
    };
    problem.row_step = 0;
  } else if (!in_place && !problem.floats) {
    BPMATCH_DISPATCH(widen_block)(view_.data, view_.dtype, 0, view_.row_step, view_.col_step, rows,
                                  cols, view_.negate, matrix_, padded_);
  }
  // AVX-512 gains up to 40% on rows that are swept many times from the cache. It loses 5% on short
  // ones, and up to 25% on those that are read once from memory.
  const bool wide_vectors = cols >= 48 && cols < 3 * rows && !large();
  sweeps_ =
      (wide_vectors ? BPMATCH_DISPATCH_512(solve_direct) : BPMATCH_DISPATCH(solve_direct))(problem);
  return sweeps_ > 0 && precise();
}

bool DenseSolver::solve_in_order() {
  if (view_.rows < kLeastOrderedRows) return false;  // even the source would show in their time
  const DenseSource source(view_);
  const std::optional<OrderedGuess> guess = guess_by_order(source, is_integer(view_.dtype));
  if (!guess) return false;
  Scratch<double> scratch;
  for (Index i = 0; i < view_.rows; ++i) {
    const double* costs = source.row(i, scratch).costs;
    const Index col = guess->col_of[i];
    sample_[i] = BPMATCH_DISPATCH(least_entry)(costs, view_.cols);
    const double least = BPMATCH_DISPATCH(least_sum)(costs, guess->prices.data(), view_.cols);
    if (!(sample_[i] > -kInfinity) || costs[col] + guess->prices[col] > least + guess->rounding)
      return false;
    row_of_[col_of_[i] = col] = i;
    cost_of_[i] = costs[col];
  }
  std::ranges::copy(guess->prices, prices_);
  sweeps_ = view_.rows;
  return true;
}

std::optional<ExactDuals> DenseSolver::finish_exactly() {
  if (!lacks_precision()) return {};
  NearOptimum near{{col_of_, col_of_ + view_.rows},
                   {cost_of_, cost_of_ + view_.rows},
                   {prices_, prices_ + view_.cols},
                   {},
                   {}};
  if (exit_cost_ < kInfinity) {
    near.threshold = exit_cost_;
  } else if (view_.rows == view_.cols) {
    const double lowest = std::ranges::min(near.prices);
    for (double& price : near.prices) price -= lowest;
  }
  DenseSource source(view_);
  Team team(1);
  Watch watch;
  std::optional<ExactDuals> duals = bpmatch::finish_exactly(source, near, team, watch);
  if (!duals) return {};
  std::fill_n(row_of_, view_.cols, kNone);
  pairs_ = 0;
  for (Index i = 0; i < view_.rows; ++i) {
    cost_of_[i] = near.cost_of[i];
    if ((col_of_[i] = near.col_of[i]) == kNone) continue;
    row_of_[col_of_[i]] = i;
    ++pairs_;
  }
  if (transposed_) duals->of_rows.swap(duals->of_cols);
  return duals;
}

// Floats take half the cache, but longer to load. Returns whether they hold the matrix exactly.
bool DenseSolver::copy_as_floats() {
  constexpr Index kLeastEntries = 1 << 15;  // 256 KB of doubles
  if (view_.dtype == Dtype::f64 || view_.col_step != 1 || view_.rows * view_.cols < kLeastEntries) {
    return false;
  }
  auto* const out = reinterpret_cast<float*>(matrix_);
  for (Index i = 0; i < view_.rows; ++i) {
    if (!BPMATCH_DISPATCH(narrow)(view_.data, view_.dtype, i * view_.row_step, view_.cols,
                                  view_.negate, out + i * padded_)) {
      return false;
    }
  }
  return true;
}

bool DenseSolver::precise() {
  Largest largest{exit_cost_ < kInfinity ? exit_cost_ : 0};
  largest.add(deepest_price_);
  for (Index j = 0; j < view_.cols; ++j) largest.add(prices_[j]);
  Index pairs = 0;
  for (Index i = 0; i < view_.rows; ++i) {
    if (sample_[i] < exit_cost_) largest.add(sample_[i]);
    if (col_of_[i] != kNone) largest.add(sample_[view_.rows + pairs++] = cost_of_[i]);
  }
  pairs_ = pairs;
  largest_ = largest.value();
  near_ = largest_ < kLargestValue;
  const bool integral = is_integer(view_.dtype);
  if (integral && exit_cost_ != std::floor(exit_cost_)) return false;
  return precise_enough(largest.value(), integral, {sample_, std::size_t(view_.rows + pairs_)});
}

void DenseSolver::write(const DenseArrays& answer) const {
  const Index* partner = transposed_ ? row_of_ : col_of_;
  for (Index node = 0, k = 0; k < pairs_; ++node) {
    if (partner[node] == kNone) continue;
    answer.rows[k] = node;
    answer.cols[k++] = partner[node];
  }
  if (!answer.costs) return;
  is_integer(view_.dtype) ? write_numbers<std::int64_t>(answer) : write_numbers<double>(answer);
}

template <class T>
void DenseSolver::write_numbers(const DenseArrays& answer) const {
  const auto signed_as_given = [&](double x) { return T(view_.negate ? 0 - x : x); };
  T* row_duals = static_cast<T*>(transposed_ ? answer.col_duals : answer.row_duals);
  T* col_duals = static_cast<T*>(transposed_ ? answer.row_duals : answer.col_duals);
  for (Index i = 0; i < view_.rows; ++i) {
    double dual = col_of_[i] == kNone ? 0 : cost_of_[i] + prices_[col_of_[i]];
    if (exit_cost_ < kInfinity && col_of_[i] != kNone) dual = std::min(dual - exit_cost_, 0.0);
    row_duals[i] = signed_as_given(dual);
  }
  for (Index j = 0; j < view_.cols; ++j) col_duals[j] = signed_as_given(0 - prices_[j]);
  const std::int64_t* own_rows = transposed_ ? answer.cols : answer.rows;
  for (Index k = 0; k < pairs_; ++k) {
    const double cost = cost_of_[own_rows[k]];
    static_cast<T*>(answer.costs)[k] = signed_as_given(cost == level_ ? stand_in_ : cost);
  }
}

Total DenseSolver::total() const {
  Total total;
  for (Index i = 0; i < view_.rows; ++i) total.add(col_of_[i] != kNone ? cost_of_[i] : 0);
  return view_.negate ? Total{0 - total.sum, 0 - total.lost} : Total{total.sum, total.lost};
}

}  // namespace bpmatch::direct
