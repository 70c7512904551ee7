#include "auction/exact_prices.hpp"

#include "graph/components.hpp"
#include "graph/heap.hpp"
#include "numbers/precision.hpp"
#include "numbers/wide.hpp"

namespace bpmatch {
namespace {

// An edge says that its head's price must be at least its tail's, plus the tail's own cost, less
// the edge's. The last node is the floor, which has an edge to each column that lies near it.
struct RivalGraph {
  explicit RivalGraph(const NearTight& from)
      : tight(from), floor(from.rows()), starts(from.starts), own(floor + 1), first(floor + 1) {
    std::vector<Index> owner(tight.prices.size(), floor);
    for (Index i = 0; i < floor; ++i) owner[tight.col_of[i]] = i;
    for (std::size_t col = 0; col < owner.size(); ++col) {
      first[owner[col]] = std::max(first[owner[col]], tight.prices[col]);
    }
    heads.reserve(tight.cols.size() + floor);
    for (Index i = 0; i < floor; ++i) {
      for (Offset e = starts[i]; e < starts[i + 1]; ++e) {
        heads.push_back(owner[tight.cols[e]]);
        if (heads.back() == i) own[i] = tight.costs[e];
      }
    }
    for (Index i = 0; i < floor && tight.floored; ++i) {
      if (first[i] <= tight.reach) heads.push_back(i);
    }
    starts.push_back(Offset(heads.size()));
    parts = strong_components(starts, heads);
  }

  double cost(Index tail, Offset e) const { return tail == floor ? 0 : tight.costs[e]; }

  Knot knot(Index part) const {
    Knot found;
    for (const Index i : parts[part]) {
      if (i == floor) continue;
      found.rows.push_back(i);
      for (Offset e = starts[i]; e < starts[i + 1]; ++e) {
        if (parts.of_node[heads[e]] == part) found.pairs.push_back(e);
      }
      found.starts.push_back(Offset(found.pairs.size()));
    }
    return found;
  }

  const NearTight& tight;
  const Index floor;
  std::vector<Offset> starts;
  std::vector<Index> heads;
  std::vector<double> own, first;  // by node: the cost of its pair, and its price in doubles
  Components parts;
};

template <class V>
class PriceRaiser {
 public:
  PriceRaiser(const RivalGraph& graph, int exponent, Watch& watch)
      : graph_(graph),
        exponent_(exponent),
        watch_(watch),
        near_(graph.first),
        raiser_(near_.size(), kNone),
        walks_(near_.size()),
        passes_(near_.size()),
        queued_(near_.size()) {
    prices_.reserve(near_.size());
    for (const double price : near_) prices_.push_back(wide(price));
  }

  // Returns false if the component's prices would rise for ever. A pass takes each node once at
  // most, and the one that has risen furthest first, as it is likely to lift all the others.
  bool settle(Index part) {
    const std::span<const Index> nodes = graph_.parts[part];
    if (nodes.size() == 1) {
      raise_rivals(nodes[0]);
      return true;
    }
    waiting_.assign(nodes.begin(), nodes.end());
    for (const Index node : nodes) queued_[node] = true;
    for (std::size_t steps = 0; !waiting_.empty();) {
      ++pass_;
      for (const Index node : waiting_) push(node);
      waiting_.clear();
      while (!heap_.empty()) {
        const Index node = heap_.pop().node;
        if (std::exchange(passes_[node], pass_) == pass_) continue;
        queued_[node] = false;
        raise_rivals(node);
        ++steps;
      }
      if (steps < nodes.size() || waiting_.empty()) continue;
      if (has_cycle(nodes)) return false;
      steps = 0;
    }
    return true;
  }

  double highest_rise() const {
    double rise = 0;
    for (std::size_t k = 0; k < near_.size(); ++k)
      rise = std::max(rise, near_[k] - graph_.first[k]);
    return rise;
  }

  std::optional<ExactDuals> duals(Index cols, std::optional<double> threshold, int limbs) const {
    const NearTight& tight = graph_.tight;
    if (!(above(near_.back()) < tight.reach)) return {};
    ExactDuals found{exponent_, limbs, {}, {}};
    found.of_rows.resize(Offset(tight.rows()) * limbs);
    found.of_cols.resize(Offset(cols) * limbs);
    const auto write = [&](std::vector<Limb>& to, Offset place, const V& dual) {
      for (int k = 0; k < limbs; ++k) to[place * limbs + k] = dual.limb(k);
    };
    const V& floor = prices_.back();
    const V shift = wide(threshold.value_or(0));
    for (Index i = 0; i < tight.rows(); ++i) {
      if (!(above(above(graph_.own[i]) + above(near_[i])) < -above(-tight.cuts[i]))) return {};
      if (tight.col_of[i] >= cols) continue;
      const V dual = floor - prices_[i];
      write(found.of_cols, tight.col_of[i], dual);
      write(found.of_rows, i,
            (threshold ? wide(graph_.own[i]) - shift : wide(graph_.own[i])) - dual);
    }
    return found;
  }

 private:
  static constexpr double kRounding = 0x1p-49, kUnderflow = 0x1p-1060;

  static double above(double x) { return x + (std::abs(x) * kRounding + kUnderflow); }
  V wide(double x) const { return V::of(x, -exponent_); }

  void push(Index node) { heap_.push({wide(graph_.first[node]) - prices_[node], node}); }

  void raise_rivals(Index node) {
    const double own = graph_.own[node];
    const double highest = above(own) + above(near_[node]);
    std::optional<V> value;
    for (Offset e = graph_.starts[node]; e < graph_.starts[node + 1]; ++e) {
      const Index head = graph_.heads[e];
      const double cost = graph_.cost(node, e);
      if (head == node || highest + above(-cost) + above(-near_[head]) < 0) continue;
      if (!value) value = wide(own) + prices_[node];
      V least = *value - wide(cost);
      if (!(prices_[head] < least)) continue;
      near_[head] = approximate(least, exponent_);
      prices_[head] = std::move(least);
      if (graph_.parts.of_node[head] != graph_.parts.of_node[node]) continue;
      raiser_[head] = node;
      if (passes_[head] != pass_) {
        push(head);
      } else if (!std::exchange(queued_[head], true)) {
        waiting_.push_back(head);
      }
    }
    watch_.tick(8 * (graph_.starts[node + 1] - graph_.starts[node]));
  }

  bool has_cycle(std::span<const Index> nodes) {
    const Offset first = walk_ + 1;
    for (Index node : nodes) {
      ++walk_;
      for (; node != kNone && walks_[node] < first; node = raiser_[node]) walks_[node] = walk_;
      if (node != kNone && walks_[node] == walk_) return true;
    }
    return false;
  }

  const RivalGraph& graph_;
  const int exponent_;
  Watch& watch_;
  std::vector<V> prices_;
  std::vector<double> near_;            // the prices, rounded
  std::vector<Index> raiser_;           // the node of the same component that last raised each
  std::vector<Offset> walks_, passes_;  // the last of each that took the node
  Offset walk_ = 0, pass_ = 0;
  std::vector<char> queued_;
  std::vector<Index> waiting_;  // for the next pass
  Heap<Reached<V>> heap_;       // this pass's nodes, by minus the rise of their prices
};

}  // namespace

std::vector<Knot> faint_components(const NearTight& tight, double most) {
  const auto faint = [&](double cost) { return std::abs(cost) <= most; };
  if (std::ranges::none_of(tight.costs, [&](double cost) { return cost != 0 && faint(cost); }))
    return {};
  const RivalGraph graph(tight);
  std::vector<Knot> found;
  for (Index part = 0; part < graph.parts.count(); ++part) {
    if (graph.parts[part].size() < 2) continue;
    Knot knot = graph.knot(part);
    if (std::ranges::all_of(knot.pairs, faint, [&](Offset e) { return tight.costs[e]; }))
      found.push_back(std::move(knot));
  }
  return found;
}

ExactPrices exact_prices(const NearTight& tight, Index source_cols, std::optional<double> threshold,
                         Watch& watch) {
  const RivalGraph graph(tight);
  Largest largest{1e-300};
  int exponent = std::ilogb(kLargestValue);
  const auto include = [&](double x) {
    largest.add(x);
    if (x != 0) exponent = std::min(exponent, lowest_bit(x));
  };
  std::ranges::for_each(tight.costs, include);
  std::ranges::for_each(graph.first, include);
  include(threshold.value_or(0));
  // A price sums differences along a path, which may go round once more before a cycle is seen.
  const int bits = std::ilogb(largest.value()) - exponent + std::ilogb(tight.rows()) + 6;
  const int limbs = std::max(2, bits / 64 + 1);
  return with_wide_type(limbs, [&]<class V>(const V&) {
    PriceRaiser<V> raiser(graph, exponent, watch);
    ExactPrices found;
    for (Index part = graph.parts.count(); part-- > 0;) {
      if (!raiser.settle(part)) found.knots.push_back(graph.knot(part));
    }
    if (found.knots.empty()) {
      found.duals = raiser.duals(source_cols, threshold, limbs);
      found.highest_rise = raiser.highest_rise();
    }
    return found;
  });
}

}  // namespace bpmatch
