#include "auction/near_tight.hpp"

#include <algorithm>
#include <cmath>

#include "simd/scan.hpp"

namespace bpmatch {
namespace {

class TightCollector {
 public:
  TightCollector(Source<double>& source, NearTight& tight, Watch& watch)
      : source_(source), tight_(tight), watch_(watch) {}

  void add(Index col, double cost) {
    tight_.cols.push_back(col);
    tight_.costs.push_back(cost);
  }

  // Adds the entries whose value is below `cut`, but for the row's own.
  void add_below(Index i, const Row<double>& row, double cut) {
    for (Index k = 0; k < row.size; ++k) {
      const Index col = row.col(k);
      if (row.costs[k] + tight_.prices[col] < cut && col < source_.cols && col != tight_.col_of[i])
        add(col, row.costs[k]);
    }
  }

  void read(Index i, double cut) {
    if (source_.indexed() && read_from_index(i, cut)) return;
    const Row<double> row = source_.row(i, scratch_);
    watch_.tick(row.size);
    if (row.cols) return add_below(i, row, cut);
    picks_.resize(row.size);
    no_limits_.resize(row.size, kInfinity);
    const Index count = BPMATCH_DISPATCH(pick_closer)(
        row.costs, tight_.prices.data(), no_limits_.data(), row.size, 0, cut, picks_.data());
    for (const Index col : std::span(picks_).first(count)) {
      if (col != tight_.col_of[i]) add(col, row.costs[col]);
    }
  }

 private:
  bool read_from_index(Index i, double cut) {
    if (!std::exchange(repriced_, true)) source_.reprice(tight_.prices.data());
    for (Offset wanted = 8; wanted < source_.cols / 8; wanted *= 8) {
      picks_.resize(wanted);
      costs_.resize(wanted);
      Shortlist<double> list{picks_.data(), costs_.data(), Index(wanted), 0, 0};
      source_.scan({&i, 1}, tight_.prices.data(), scratch_, &list);
      watch_.tick(source_.scan_work() * wanted / 8);
      if (list.bound < cut) continue;
      add_below(i, {list.costs, list.cols, list.size}, cut);
      return true;
    }
    return false;
  }

  Source<double>& source_;
  NearTight& tight_;
  Watch& watch_;
  Scratch<double> scratch_;
  std::vector<Index> picks_;
  std::vector<double> costs_, no_limits_;
  bool repriced_ = false;
};

}  // namespace

std::optional<NearTight> near_tight_pairs(Source<double>& source, const NearOptimum& near,
                                          double reach, Watch& watch) {
  const Offset most = std::max<Offset>(1 << 22, Offset{32} * source.rows);  // 50 MB or more
  NearTight tight;
  tight.reach = reach;
  tight.floored = near.threshold || source.cols > source.rows;
  tight.col_of = near.col_of;
  tight.prices = near.prices;
  // Such a price would hide the differences between costs that are tinier still.
  const double dust = reach / 256;
  for (double& price : tight.prices) price = price < dust ? 0 : price;
  tight.prices.resize(source.cols + (near.threshold ? source.rows : 0));
  tight.starts.reserve(source.rows + 1);
  tight.cuts.reserve(source.rows);
  tight.cols.reserve(3 * Offset(source.rows));
  tight.costs.reserve(3 * Offset(source.rows));
  TightCollector collector(source, tight, watch);
  for (Index i = 0; i < source.rows; ++i) {
    const bool out = near.col_of[i] == kNone;
    if (out) tight.col_of[i] = source.cols + i;
    const double cost = out ? *near.threshold : near.cost_of[i];
    const double value = cost + tight.prices[tight.col_of[i]];
    const double cut = value + (reach + std::abs(value) * 0x1p-40);
    collector.add(tight.col_of[i], cost);
    if (!out && near.threshold && *near.threshold < cut) {
      collector.add(source.cols + i, *near.threshold);
    }
    const auto [known, bound] =
        near.candidates ? near.candidates(i) : std::pair(Row<double>{}, -kInfinity);
    if (bound - dust >= cut) {
      collector.add_below(i, known, cut);
    } else {
      collector.read(i, cut);
    }
    tight.cuts.push_back(cut);
    tight.starts.push_back(Offset(tight.cols.size()));
    if (tight.starts.back() > most) return {};
  }
  return tight;
}

}  // namespace bpmatch
