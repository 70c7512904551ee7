#include "assignment/initial_prices/row_similarity.hpp"

#include "costs/representatives.hpp"

namespace bpmatch {
namespace {

// How most of a row's costs compare with each other.
enum class Flatness { none, nearly_equal, equal };

// Takes a vote among a few rows, each of which reads a few of its costs.
Flatness flatness_of(const AssignmentState<double>& state, std::span<const Index> rows) {
  constexpr Index kSampledRows = 7, kSampledCols = 8;
  // These limit the interquartile range of those costs, and the height of their upper quartile
  // above the row's best. The unit is the distance from the row's best to its bound.
  constexpr double kMaxRange = 1. / 32, kMaxHeight = 4;
  const std::vector<Index> cols = spread_sample(state.source.cols, kSampledCols);
  Scratch<double> scratch;
  Index votes = 0, ties = 0;
  for (const Index k : spread_sample(Index(rows.size()), kSampledRows)) {
    const Index i = rows[k];
    double costs[kSampledCols];
    state.source.gather(i, cols, scratch, costs);
    std::ranges::sort(costs);
    const double best = state.best_two(i).best, unit = state.bounds[i] - best;
    const double low = costs[kSampledCols / 4], high = costs[kSampledCols * 3 / 4];
    votes += high - low <= kMaxRange * unit && high - best <= kMaxHeight * unit;
    ties += low == high;
  }
  if (2 * votes <= kSampledRows) return Flatness::none;
  return 2 * ties > kSampledRows ? Flatness::equal : Flatness::nearly_equal;
}

}  // namespace

std::vector<Index> rows_to_sample(AssignmentState<double>& state) {
  // A smaller problem is solved too quickly to repay the sample.
  constexpr Index kMinRows = 100, kMinSampledRows = 24;
  const Source<double>& source = state.source;
  if (source.rows < kMinRows || source.indexed() || source.row(0, state.scratch[0]).cols) return {};
  // As in the birthday problem, √n rows include about equally many pairs of neighbours for any n.
  return spread_sample(source.rows, std::max(kMinSampledRows, Index(std::sqrt(source.rows))));
}

bool is_locally_balanced(const AssignmentState<double>& state) {
  constexpr Index kSampledRows = 256;
  // Sets matched with themselves measure 0.10 to 0.21. Two samples of one distribution measure 0.22
  // to 0.34, and from about this value on, a multiscale start saves more than it costs.
  constexpr double kMaxInterquartileRange = 0.25;
  if (state.cols != state.rows) return false;
  std::vector<float> demand(state.cols);  // each row spreads one unit over its candidates
  for (Index i = 0; i < state.rows; ++i) {
    const float share = 1.f / float(state.sizes[i]);
    for (const Index col : std::span(state.candidates(i), state.sizes[i])) demand[col] += share;
  }
  const std::vector<Index> rows = spread_sample(state.rows, std::min(state.rows, kSampledRows));
  std::vector<double> nearby;  // the mean demand for each row's candidates
  for (const Index i : rows) {
    double sum = 0;
    for (const Index col : std::span(state.candidates(i), state.sizes[i])) sum += demand[col];
    nearby.push_back(sum / state.sizes[i]);
  }
  std::ranges::sort(nearby);
  const double range = nearby[nearby.size() * 3 / 4] - nearby[nearby.size() / 4];
  return range < kMaxInterquartileRange;
}

double unit_of_costs(const AssignmentState<double>& state, std::span<const Index> rows) {
  constexpr int kNoBit = std::numeric_limits<int>::max();
  int exponent = kNoBit;
  for (const Index i : rows) {
    for (const double cost : std::span(state.costs(i), state.sizes[i])) {
      if (cost != 0) exponent = std::min(exponent, lowest_bit(cost));
    }
  }
  return exponent == kNoBit ? 0 : std::ldexp(1.0, exponent);
}

RowSimilarity similarity_of(const AssignmentState<double>& state, std::span<const Index> rows) {
  // Independent costs have one row for each column, and no excess overlap.
  constexpr double kMinRowsPerColumnIfCrowded = 3, kMinRowsPerColumnIfSimilar = 1.5;
  constexpr double kMinExcessOverlapIfSimilar = 2;
  constexpr double kMinShareOfRowsIfDominant = 0.25;  // that list a typical candidate
  const Offset count = Offset(rows.size());
  std::vector<std::pair<Index, Index>> listed;  // each candidate, and its row's place in the sample
  for (Index k = 0; k < count; ++k) {
    for (Index e = 0; e < state.sizes[rows[k]]; ++e) {
      if (state.costs(rows[k])[e] < state.unmatched_cost.value_or(kInfinity)) {
        listed.emplace_back(state.candidates(rows[k])[e], k);
      }
    }
  }
  std::ranges::sort(listed);
  // A collision is two rows that list the same column.
  std::vector<int> overlap(count * count);
  double collisions = 0, repeated_collisions = 0;
  for (std::size_t a = 0; a < listed.size(); ++a) {
    for (std::size_t b = a + 1; b < listed.size() && listed[b].first == listed[a].first; ++b) {
      ++collisions;
      repeated_collisions += overlap[listed[a].second * count + listed[b].second]++;
    }
  }
  if (collisions == 0) return {};
  // How many rows there are for each column, among the columns that a typical row wants.
  const double rows_per_column =
      2 * collisions * state.rows / double(listed.size() * listed.size());
  // How many more columns two colliding rows have in common than any two rows have.
  const double excess_overlap =
      2 * repeated_collisions / collisions - 2 * collisions / double(count * count);
  const Flatness flatness = flatness_of(state, rows);
  const bool are_popular =
      rows_per_column * kMaxCandidates > kMinShareOfRowsIfDominant * state.rows;
  if (flatness != Flatness::none) {
    const bool dominant = are_popular && flatness == Flatness::nearly_equal;
    return {.crowded = dominant,
            .similar = dominant,
            .capped = !dominant,
            .dominant_columns = dominant};
  }
  return {.crowded = rows_per_column > kMinRowsPerColumnIfCrowded,
          .similar = rows_per_column > kMinRowsPerColumnIfSimilar ||
                     excess_overlap > kMinExcessOverlapIfSimilar,
          .dominant_columns = are_popular && excess_overlap < 0};
}

}  // namespace bpmatch
