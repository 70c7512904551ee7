#include "costs/widened.hpp"

#include "costs/shortlist.hpp"

namespace bpmatch {
namespace {

template <class V>
class Widened final : public Source<V> {
 public:
  explicit Widened(const WideCosts& costs)
      : Source<V>(costs.base->rows, costs.base->cols), costs_(costs) {}

  Row<V> row(Index i, Scratch<V>& scratch) const override {
    const Row<double> near = costs_.base->row(i, base_scratch());
    const StoredIntegers stored = costs_.base->integers(i);
    if (Index(scratch.costs.size()) < near.size) scratch.costs.resize(near.size);
    for (Index k = 0; k < near.size; ++k) {
      scratch.costs[k] = near.costs[k] == kInfinity ? infinity<V>() : exact(i, k, near, stored);
    }
    return {scratch.costs.data(), near.cols, near.size};
  }

  void scan(std::span<const Index> which, const V* prices, Scratch<V>& scratch,
            Shortlist<V>* out) const override {
    if (costs_.table || price_floors_.empty()) return Source<V>::scan(which, prices, scratch, out);
    for (const Index i : which) scan_row(i, prices, scratch, *out++);
  }

  void reprice(const V* prices) override {
    price_floors_.resize(this->cols);
    for (Index j = 0; j < this->cols; ++j) {
      price_floors_[j] = below(std::min(approximate(prices[j], costs_.exponent), kLargest));
    }
  }

  Offset scan_work() const override { return kSlowdown * costs_.limbs * longest_row(); }
  Index longest_row() const override { return costs_.base->longest_row(); }

 private:
  static constexpr Offset kSlowdown = 4;  // a scalar step for each limb, against a vector read
  static constexpr double kLargest = std::numeric_limits<double>::max();

  // Safely below any number that rounds to x, and below its sum with another such.
  static double below(double x) { return x - (std::abs(x) * 0x1p-49 + 0x1p-1000); }

  static Scratch<double>& base_scratch() {
    thread_local Scratch<double> scratch;
    return scratch;
  }

  V exact(Index i, Index k, const Row<double>& near, const StoredIntegers& stored) const {
    if (costs_.table) return V(costs_.table + (costs_.starts[i] + k) * costs_.limbs, costs_.limbs);
    if (!stored.data) return V::of(near.costs[k], -costs_.exponent);
    const __int128 value = visit(stored.dtype, stored.data, [&](const auto* data) {
      return __int128(data[stored.first + k * stored.step]);
    });
    return scaled(V::of(stored.negate ? -value : value), -costs_.exponent);
  }

  // Doubles rule out most entries. The rest collect in a buffer that is halved whenever it fills.
  void scan_row(Index i, const V* prices, Scratch<V>& scratch, Shortlist<V>& out) const {
    const Row<double> near = costs_.base->row(i, base_scratch());
    const StoredIntegers stored = costs_.base->integers(i);
    for (auto* room : {&scratch.costs, &scratch.values}) {
      if (Index(room->size()) < near.size) room->resize(near.size);
    }
    if (Index(scratch.picks.size()) < near.size) scratch.picks.resize(near.size);
    const Row<V> whole{scratch.costs.data(), near.cols, near.size};
    const Index start = this->tie_start(i, near.size);
    out.bound = infinity<V>();
    double ceiling = kInfinity, last = kInfinity;
    V cost;
    Index count = 0;
    for (Index step = 0, k = start; step < near.size; ++step, k = k + 1 < near.size ? k + 1 : 0) {
      const double estimate = near.costs[k];
      if (estimate == kInfinity || below(estimate) + price_floors_[near.col(k)] > ceiling) continue;
      if (estimate != last || stored.data) cost = exact(i, k, near, stored);
      last = estimate;
      V value = cost + prices[near.col(k)];
      if (!(value < out.bound)) continue;
      scratch.costs[k] = cost;
      scratch.values[k] = std::move(value);
      scratch.picks[count++] = k;
      if (count <= 2 * out.capacity) continue;
      keep_cheapest(whole, count, start, V(out.bound), scratch, out);
      count = out.size;
      ceiling = -below(std::min(-approximate(out.bound, costs_.exponent), kLargest));
      ceiling = std::max(ceiling, -kLargest);
    }
    keep_cheapest(whole, count, start, V(out.bound), scratch, out);
  }

  WideCosts costs_;
  std::vector<double> price_floors_;
};

}  // namespace

template <class V>
std::unique_ptr<Source<V>> widened(const WideCosts& costs) {
  return std::make_unique<Widened<V>>(costs);
}

template std::unique_ptr<Source<Int128>> widened(const WideCosts&);
template std::unique_ptr<Source<BigInt>> widened(const WideCosts&);

CostRange cost_range(const Source<double>& source, Watch& watch) {
  CostRange range;
  Scratch<double> scratch;
  for (Index i = 0; i < source.rows; ++i) {
    const Row<double> row = source.row(i, scratch);
    for (Index k = 0; k < row.size; ++k) {
      const double cost = row.costs[k];
      if (cost == kInfinity || cost == range.most) continue;
      if (!(cost > -kInfinity)) throw InvalidCost{};
      range.least = std::min(range.least, cost);
      range.runner_up = std::max(range.runner_up, std::min(range.most, cost));
      range.most = std::max(range.most, cost);
      if (cost != 0) range.lowest_bit = std::min(range.lowest_bit, lowest_bit(cost));
    }
    watch.tick(row.size + source.scan_work());
  }
  return range;
}

bool has_stand_in(const Source<double>& source) {
  constexpr Index kProbedRows = 32;
  constexpr double kLeastRatio = 16;  // as in _methods/auto/most_pairs.py
  Scratch<double> scratch;
  double most = 0, rest = 0;
  Offset repeats = 0;
  for (Index i = 0; i < source.rows; i += source.rows / kProbedRows + 1) {
    const Row<double> row = source.row(i, scratch);
    for (const double cost : std::span(row.costs, row.size)) {
      if (cost == kInfinity || (cost < most && std::abs(cost) <= rest)) continue;
      repeats = cost > most ? 0 : repeats + (cost == most);
      if (cost != most) rest = std::max(rest, std::abs(std::min(cost, most)));
      most = std::max(most, cost);
    }
  }
  return repeats > 0 && most > kLeastRatio * rest;
}

}  // namespace bpmatch
