#include "points/line.hpp"

namespace bpmatch {
namespace {

// Pairs summed for each point before giving up: about the time that the general solver takes.
constexpr Offset kMostChainWork = 8192;

// The best series up to a place of the merged order.
struct Series {
  Total cost;
  Total balance;  // the columns' coordinates so far, less the rows'
  Index rows;     // before this place
  Index pairs;    // kNone if every series leaves a row free, and none may
  Index from;     // where its last chain or free point begins
};

// Stops at infinity once a pair exceeds the threshold.
Total squares_along(const Line& line, Index row, Index col, Index length) {
  constexpr Index kLanes = 4, kBlock = 8 * kLanes;
  Total total;
  Index k = 0;
  for (; k + kBlock <= length; k += kBlock) {
    double sums[kLanes] = {};
    for (Index step = k; step < k + kBlock; step += kLanes) {
      for (Index lane = 0; lane < kLanes; ++lane) {
        const double gap = line.x[row + step + lane] - line.y[col + step + lane];
        sums[lane] += gap * gap;
      }
    }
    const double sum = line.scale * ((sums[0] + sums[2]) + (sums[1] + sums[3]));
    if (sum > kBlock * line.threshold) return {kInfinity, 0};
    total.add(sum);
  }
  for (; k < length; ++k) total.add(line.cost(row + k, col + k));
  return total;
}

// A column between two free ones is never the farthest, so the free columns are one run.
std::vector<Index> farthest_pairs(const Line& line) {
  const Index spare = line.cols() - line.rows();
  std::vector<Index> col_of(line.rows());
  Index shift = 0;
  for (Index i = 0; i < line.rows(); ++i) {
    if (line.cost(i, i + spare) < line.cost(i, i)) shift = spare;
    col_of[i] = i + shift;
  }
  return col_of;
}

}  // namespace

std::optional<std::vector<Index>> pair_on_line(const Line& line, Watch& watch) {
  const Index rows = line.rows(), cols = line.cols(), places = rows + cols;
  const bool gated = line.threshold < kInfinity;
  if (line.scale < 0 || (rows == cols && !gated)) return farthest_pairs(line);
  std::vector<Series> best{{}};
  best.reserve(places + 1);
  std::vector<Index> last_at(places + 1, kNone);  // by rows + (columns so far - rows so far)
  last_at[rows] = 0;
  Offset work = 0;
  for (Index place = 1, i = 0, j = 0; place <= places; ++place) {
    const bool is_row = j == cols || (i < rows && line.x[i] <= line.y[j]);
    Series now = best.back();
    now.balance.add(is_row ? -line.x[i++] : line.y[j++]);
    now.rows = i;
    now.from = place - 1;
    if (!gated && (is_row || j - i > cols - rows)) now.pairs = kNone;
    const Index from = std::exchange(last_at[rows + j - i], place);
    if (from != kNone && best[from].pairs != kNone) {
      const Series& before = best[from];
      const Index length = i - before.rows, pairs = before.pairs + length;
      Total chain = now.balance - before.balance;  // all its pairs point the same way
      if (is_row) chain = -chain;
      if (line.squared) {
        chain = squares_along(line, before.rows, j - length, length);
        watch.tick(length);
        if ((work += length) > kMostChainWork * places || watch.expired()) return {};
      }
      const Total cost = before.cost + chain;
      const double allowed = pairs == now.pairs ? 0 : (pairs - now.pairs) * line.threshold;
      if (now.pairs == kNone || rounded(cost - now.cost) < allowed) {
        now = {cost, now.balance, i, pairs, from};
      }
    }
    best.push_back(now);
    watch.tick(1);
  }
  std::vector<Index> col_of(rows, kNone);
  for (Index place = places; place > 0; place = best[place].from) {
    const Index from = best[place].from, shift = place - 2 * best[place].rows;
    for (Index i = best[from].rows; from + 1 < place && i < best[place].rows; ++i) {
      col_of[i] = i + shift;
    }
  }
  return col_of;
}

}  // namespace bpmatch
