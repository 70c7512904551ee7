// Solves a pool on its candidates, prices all other pairs, and repeats.
//
// A pair of negative slack joins the graph, and the Matcher lowers duals until it has none. That
// frees a few vertices, and the next run starts from everything else as it was. If the trees get
// stuck, the search is instead for any pair that would let one grow. Each round adds a pair that
// was not in the graph, so the rounds end.
//
// Pricing is in doubles, and each find is confirmed in V. Costs are doubled, so that duals are
// whole.
#pragma once

#include "blossom/audit.hpp"
#include "blossom/matcher.hpp"
#include "blossom/solve.hpp"

namespace bpmatch::blossom {

template <class V>
class Rounds {
 public:
  Rounds(Pool& pool, const Task<V>& task, Watch& watch)
      : pool_(pool),
        task_(task),
        watch_(watch),
        size_(pool.size()),
        bits_(64 * task.costs.limbs - kSpareBits),
        limit_(V::of(1.0, bits_)),
        dearest_(scaled(limit_, 3)),
        too_dear_(std::ldexp(1.0, bits_ + 2 + task.costs.exponent)),
        cap_(task.threshold.value_or(infinity<V>())),
        graph_(size_),
        matcher_(graph_, limit_, watch),
        team_(task.threads) {}

  Answer<V> run() {
    pool_.listed() ? take_listed_edges() : take(pool_.candidates());
    start_greedily();
    for (Index spare = task_.threshold ? 0 : size_ % 2;; ++answer_.rounds) {
      if (task_.report) task_.report();
      matcher_.plant(cap_);
      if (!matcher_.grow(spare)) {
        if (!pool_.listed() && reach_out()) continue;
        record_tutte_set();
        if (!task_.partial) return std::move(answer_);
        spare = matcher_.trees();
      }
      matcher_.settle();
      assert(is_optimal(graph_, matcher_.nest()));
      answer_.solution = matcher_.nest().solution();
      if (pool_.listed() || !mend(answer_.solution)) return std::move(answer_);
    }
  }

 private:
  static constexpr int kSpareBits = 7;     // a sign, and sums of 32 limits
  static constexpr Index kFirstFinds = 4;  // 2 takes more rounds, and 8 makes them longer

  // Twice the cost of entry k of a row, in units and rounded down. A cost that is too large counts
  // as `dearest_`, whose edges time cannot reach.
  V doubled(Index row, Index k, double cost, const StoredIntegers& stored) const {
    const WideCosts& costs = task_.costs;
    V units;
    if (costs.table) {
      units = V(costs.table + (costs.starts[row] + k) * costs.limbs, costs.limbs);
    } else if (!(std::abs(cost) < too_dear_)) {
      return cost > 0 ? dearest_ : throw TooNarrow{};
    } else if (stored.data && std::abs(cost) >= 0x1p53) {
      const __int128 value = visit(stored.dtype, stored.data, [&](const auto* data) {
        return __int128(data[stored.first + k * stored.step]);
      });
      units = scaled(V::of(stored.negate ? -value : value), -costs.exponent);
    } else {
      units = V::of(cost, -costs.exponent);
    }
    return units + units;
  }

  V doubled(const Edge<double>& edge) const {
    return doubled(edge.tail, edge.head, edge.cost, task_.costs.base->integers(edge.tail));
  }

  // A pair that costs the threshold or more gains nothing.
  bool gains(double cost, const V& twice) const {
    return cost < task_.ceiling && (!task_.threshold || halved(twice) < cap_);
  }

  void take_listed_edges() {
    const Source<double>& source = *task_.costs.base;
    Scratch<double> scratch;
    std::vector<Edge<V>> edges;
    edges.reserve(pool_.listed_count());
    for (Index v = 0; v < size_; ++v) {
      const Row<double> row = source.row(v, scratch);
      const StoredIntegers stored = source.integers(v);
      for (Index k = 0; k < row.size; ++k) {
        V cost = doubled(v, k, row.costs[k], stored);
        if (gains(row.costs[k], cost)) edges.push_back({v, row.col(k), std::move(cost)});
      }
      watch_.tick(row.size + 1);
    }
    graph_.add(edges, false);
  }

  void take(const std::vector<Edge<double>>& found) {
    std::vector<Edge<V>> edges;
    edges.reserve(found.size());
    for (const Edge<double>& edge : found) {
      V cost = doubled(edge);
      // A stand-in for "forbidden" is left to pricing, which seldom needs it.
      if (gains(edge.cost, cost) && cost != dearest_) edges.push_back({edge.tail, edge.head, cost});
    }
    graph_.add(edges, true);
    watch_.tick(graph_.arc_count());
  }

  // From feasible duals, raises each in turn until an edge is tight, and pairs along it if it can.
  void start_greedily() {
    Nest<V>& nest = matcher_.nest();
    const bool guessed = !pool_.guess().empty();
    const auto within_limits = [&](const V& y) { return y < -limit_ ? throw TooNarrow{} : y; };
    for (Index v = 0; v < size_; ++v) {
      V y = std::min(cap_, limit_);
      if (guessed && std::abs(pool_.guess()[v]) < too_dear_ && !task_.costs.table) {
        y = std::min(y, V::of(pool_.guess()[v], 1 - task_.costs.exponent));
      }
      for (const auto& [cost, w] : graph_.arcs(v)) {
        if (!guessed || w < v) y = std::min(y, guessed ? cost - nest[w].y : halved(cost));
      }
      nest[v].y = within_limits(graph_.arcs(v).empty() && !task_.threshold ? V{} : y);
    }
    for (Index v = 0; v < size_; ++v) {
      if (nest[v].mate != kNone || graph_.arcs(v).empty()) continue;
      V most = cap_;
      Index partner = kNone;
      for (const auto& [cost, w] : graph_.arcs(v)) {
        const V room = cost - nest[w].y;
        if (room < most) most = room, partner = kNone;
        if (room == most && partner == kNone && nest[w].mate == kNone) partner = w;
      }
      nest[v].y = most;
      if (limit_ < most) throw TooNarrow{};
      if (partner != kNone) nest[v].mate = partner, nest[partner].mate = v;
    }
    watch_.tick(2 * graph_.arc_count());
  }

  // A dual in the costs' own scale.
  double as_double(const V& value) const {
    const double near = approximate(value, task_.costs.exponent - 1);
    return std::abs(near) < kLargestPriced ? near : throw Unpriceable{};
  }

  // The more rounds, the more pairs a row may add, so that no input takes very many.
  Index most_a_row() const {
    return std::min(size_, kFirstFinds << std::min(answer_.rounds / 4, 6));
  }

  // Admits the pairs of negative slack. Returns whether there were any.
  bool mend(const Solution<V>& solution) {
    const Family family(size_, solution.parents);
    std::vector<V> reliefs = family.accumulated(solution.blossom_duals);
    for (V& relief : reliefs) relief += V(relief);
    const auto is_violated = [&](const Edge<double>& edge) {
      const V cost = doubled(edge), &relief = reliefs[family.around_pair(edge.tail, edge.head)];
      return gains(edge.cost, cost) &&
             cost + relief < solution.duals[edge.tail] + solution.duals[edge.head];
    };
    Question question{family, {}, {}, {}, most_a_row(), is_violated};
    // Small whole numbers add up in doubles with no rounding. With no margin, ties cost nothing.
    const V largest = V::of(1.0, 50);
    const auto is_small = [&](const V& value) { return -largest < value && value < largest; };
    const bool unrounded = task_.costs.base->integers(0).data &&
                           std::ranges::all_of(solution.duals, is_small) &&
                           std::ranges::all_of(reliefs, is_small);
    const auto below = [&](double x) {
      return task_.strict && !unrounded ? x - (std::abs(x) * 0x1p-49 + 0x1p-1070) : x;
    };
    for (Index v = 0; v < size_; ++v) {
      const double price = below(-as_double(solution.duals[v]));
      question.prices.push_back(price);
      question.limits.push_back(-price > pool_.floors()[v] ? -price : -kInfinity);
    }
    for (const V& relief : reliefs) {
      question.reliefs.push_back(std::max(0.0, below(as_double(relief))));
    }
    const std::vector<Edge<double>> found = pool_.price(question, team_, watch_);
    if (found.empty()) return false;
    for (const Edge<double>& edge : found) {
      if (is_violated(edge)) matcher_.admit({edge.tail, edge.head, doubled(edge)});
    }
    take(found);
    return true;
  }

  // For trees that are stuck: adds pairs from their even vertices to any other group that is not
  // odd. Returns whether there were any, and then ends the trees.
  bool reach_out() {
    Nest<V>& nest = matcher_.nest();
    std::vector<Index> parents(size_, kNone);
    for (Index g = 0; g < size_; ++g) {
      if (nest.group(g) != g) continue;
      parents[g] = Index(parents.size());
      parents.push_back(kNone);
    }
    for (Index v = 0; v < size_; ++v) parents[v] = parents[nest.group(v)];
    const Family groups(size_, parents);
    Question question{groups, {}, {}, {}, most_a_row(), [](const Edge<double>&) { return true; }};
    question.reliefs.assign(groups.whole(), kInfinity);
    question.reliefs.push_back(0);
    for (Index v = 0; v < size_; ++v) {
      const Index rate = nest[nest.group(v)].rate;
      question.limits.push_back(rate > 0 ? kInfinity : -kInfinity);
      question.prices.push_back(rate < 0 ? kInfinity : -as_double(matcher_.dual_now(v)));
    }
    std::vector<Edge<double>> found = pool_.price(question, team_, watch_);
    if (found.empty()) return false;
    std::erase_if(found, [&](const Edge<double>& edge) {
      const Index g = nest.group(edge.head);
      return g == nest.group(edge.tail) || nest[g].rate < 0 || doubled(edge) == dearest_;
    });
    if (found.empty()) throw TooNarrow{};
    matcher_.fell();
    std::vector<Edge<V>> violated;
    for (const Edge<double>& edge : found) {
      V cost = doubled(edge);
      if (cost < nest.dual(edge.tail) + nest.dual(edge.head)) {
        violated.push_back({edge.tail, edge.head, std::move(cost)});
      }
    }
    for (const Edge<V>& edge : violated) matcher_.admit(edge);
    take(found);
    return true;
  }

  void record_tutte_set() {
    const Nest<V>& nest = matcher_.nest();
    for (Index g = 0; g < size_; ++g) {
      if (nest.group(g) != g || nest[g].rate == 0) continue;
      (nest[g].rate < 0 ? answer_.tutte_set : answer_.stranded).push_back(g);
    }
  }

  Pool& pool_;
  const Task<V>& task_;
  Watch& watch_;
  const Index size_;
  const int bits_;
  const V limit_, dearest_;
  const double too_dear_;  // the least cost that counts as dearest_
  const V cap_;
  Graph<V> graph_;
  Matcher<V> matcher_;
  Team team_;
  Answer<V> answer_;
};

template <class V>
std::optional<Answer<V>> solve(Pool& pool, const Task<V>& task, Watch& watch) {
  try {
    return Rounds<V>(pool, task, watch).run();
  } catch (const TooNarrow&) {
    return std::nullopt;
  }
}

}  // namespace bpmatch::blossom
