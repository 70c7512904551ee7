// Column generation around the blossom algorithm, which avoids building a complete graph.
//
// Each round finds an optimal matching on the edges so far, and then prices all other edges against
// its duals. Edges of negative slack join the graph, and the duals at their ends are lowered until
// they are feasible again. That unmatches a few vertices, and the next round continues from the
// rest of the matching and its blossoms. If the graph so far has no matching of the required size,
// pricing looks instead for any edge that would let an alternating tree grow.
//
// Every round but the last adds a new edge, so the loop ends. An edge list takes a single round.
//
// The blossom algorithm runs in the integer type V, on doubled costs so that its duals are whole.
// Pricing runs in doubles, and each violation that it finds is confirmed in V.
#pragma once

#include <ranges>

#include "blossom/fractional.hpp"
#include "blossom/matcher.hpp"
#include "blossom/regions.hpp"
#include "blossom/solve.hpp"
#include "runtime/invariant.hpp"
#include "runtime/steps.hpp"

namespace bpmatch::blossom {

// Starts from the optimal fractional matching; see fractional.hpp.
inline const Shortcut kFractionalMatching("fractional_matching");
// Matches most vertices along tight edges before any tree is grown.
inline const Shortcut kGreedyMatching("greedy_matching");
// Grows the first trees in one part of the graph at a time; see regions.hpp.
inline const Shortcut kRegions("regions");
// Pricing skips the rows whose duals are too low for a violation; see Candidates::safe_duals.
inline const Shortcut kSafeRows("safe_rows");
// Pricing needs no margin for rounding when all its numbers are small integers.
inline const Shortcut kPricingWithoutMargin("pricing_without_margin");

template <class V>
class ColumnGeneration {
 public:
  ColumnGeneration(Candidates& candidates, const Task<V>& task, Monitor& monitor)
      : candidates_(candidates),
        task_(task),
        monitor_(monitor),
        size_(candidates.vertex_count()),
        dual_bits_(64 * task.costs.limbs - kHeadroomBits),
        max_dual_(V::of(1.0, dual_bits_)),
        clamped_cost_(scaled(max_dual_, 3)),
        min_clamped_double_(std::ldexp(1.0, dual_bits_ + 2 + task.costs.exponent)),
        unmatched_cost_(task.threshold.value_or(infinity<V>())),
        graph_(size_),
        matcher_(graph_, max_dual_, monitor),
        team_(task.threads) {}

  Answer<V> run() {
    candidates_.is_edge_list() ? add_listed_edges() : add_edges(candidates_.edges());
    start_greedily();
    improve_start();
    return optimise();
  }

 private:
  // The bits above max_dual_: a sign, and room for sums up to 32 * max_dual_ (see matcher.hpp).
  static constexpr int kHeadroomBits = 7;
  // The greedy start has failed if more than one vertex in this many needs a tree. That share is
  // 0.13 to 0.24 on random costs, and higher on sums or products of vertex weights.
  static constexpr Index kMaxRootsOneIn = 4;
  // On a large graph, the fractional start pays from this share on. Equal costs leave under 0.1,
  // and trees then finish up to ten times sooner than the assignment solver does.
  static constexpr Index kMaxRootsOneInIfLarge = 9, kMinVerticesOfLargeGraph = 8'000;
  static constexpr Index kMinVerticesForFractionalStart = 64;
  // A region's run leaves its last trees to the full run, because they reach far outside it. With
  // one in 128 left, a 3-D graph takes twice the work. The limit on events keeps the total linear.
  static constexpr Index kTreesLeftOneIn = 16;
  static constexpr Offset kMaxEventsPerVertex = 8;
  // The most edges that a row may add in the first rounds. With 2 there are more rounds, and with 8
  // they take longer. The number then doubles at intervals, so that no input takes very many.
  static constexpr Index kInitialMaxEdgesPerRow = 4;
  static constexpr int kRoundsPerDoubling = 4, kMaxDoublings = 6;
  // Pricing adds a few duals in doubles, which must not overflow.
  static constexpr double kMaxPricedDual = 0x1p1000;
  // Checking pricing reads all n² costs, so builds with assertions do it only up to this size.
  static constexpr Index kMaxVerticesToCheckAllEdges = 600;

  Answer<V> optimise() {
    const bool is_priced = !candidates_.is_edge_list();
    const Index trees_to_leave = task_.threshold ? 0 : size_ % 2;
    for (;; ++answer_.rounds) {
      if (task_.report_progress) task_.report_progress();
      matcher_.reset(unmatched_cost_);
      matcher_.start_trees(std::views::iota(Index(0), size_));
      // Once the Tutte set is known, every run ends with the same even and odd vertices.
      if (!matcher_.run_until(trees_to_leave) && answer_.component_of.empty()) {
        if (is_priced && add_edges_that_extend_trees()) continue;
        record_tutte_set();
        if (!task_.partial) return std::move(answer_);
      }
      matcher_.finish_remaining_trees();
      answer_.solution = matcher_.solution();
      if (!is_priced) return std::move(answer_);
      if (!add_violated_edges(answer_.solution)) {
        check_all_edges(answer_.solution);
        return std::move(answer_);
      }
    }
  }

  // Twice the cost of entry k of a row, after rounding it down to whole units. A cost that is too
  // large for V becomes clamped_cost_. Such an edge cannot become tight before the duals overflow.
  V doubled_cost(Index row, Index k, double cost, const StoredIntegers& stored) const {
    const WideCosts& costs = task_.costs;
    V units;
    if (costs.table) {
      units = V(costs.table + (costs.starts[row] + k) * costs.limbs, costs.limbs);
    } else if (!(std::abs(cost) < min_clamped_double_)) {
      return cost > 0 ? clamped_cost_ : throw DualOverflow{};
    } else if (stored.data && std::abs(cost) >= 0x1p53) {  // the double may have been rounded
      const __int128 value = visit(stored.dtype, stored.data, [&](const auto* data) {
        return __int128(data[stored.first + k * stored.step]);
      });
      units = scaled(V::of(stored.negate ? -value : value), -costs.exponent);
    } else {
      units = V::of(cost, -costs.exponent);
    }
    return units + units;
  }

  // The same for an edge of a complete graph.
  V doubled_cost(const Edge<double>& edge) const {
    return doubled_cost(edge.tail, edge.head, edge.cost, task_.costs.base->integers(edge.tail));
  }

  // An edge that costs the threshold or more is no better than leaving both its ends unmatched.
  bool is_below_threshold(double cost, const V& doubled) const {
    return cost < task_.float_threshold && (!task_.threshold || halved(doubled) < unmatched_cost_);
  }

  bool has_integer_costs() const { return task_.costs.base->integers(0).data; }

  void add_listed_edges() {
    const Source<double>& source = *task_.costs.base;
    Scratch<double> scratch;
    LargeVector<Edge<V>> edges;
    edges.reserve(candidates_.listed_edge_count());
    for (Index v = 0; v < size_; ++v) {
      const Row<double> row = source.row(v, scratch);
      const StoredIntegers stored = source.integers(v);
      for (Index k = 0; k < row.size; ++k) {
        V cost = doubled_cost(v, k, row.costs[k], stored);
        if (is_below_threshold(row.costs[k], cost)) {
          edges.push_back({v, row.col(k), std::move(cost)});
        }
      }
      monitor_.tick(row.size + 1);
    }
    graph_.add(edges, monitor_);
  }

  void add_edges(const std::vector<Edge<double>>& found) {
    std::vector<Edge<V>> edges;
    edges.reserve(found.size());
    for_each_polling(found, monitor_, [&](const Edge<double>& edge) {
      V cost = doubled_cost(edge);
      // A clamped cost is usually a big M that stands for a forbidden pair. It is left out, and
      // pricing finds it again in the rare case that it is needed.
      if (is_below_threshold(edge.cost, cost) && cost != clamped_cost_) {
        edges.push_back({edge.tail, edge.head, std::move(cost)});
      }
    });
    graph_.add(edges, monitor_);
    graph_.remove_parallel_edges(monitor_);
  }

  // A dual for v that is feasible together with those of the vertices before it. It is half the
  // cost of v's cheapest edge, or else the given initial dual, lowered as far as necessary.
  V feasible_initial_dual(Index v) {
    monitor_.tick(Offset(graph_.arcs(v).size()));
    if (graph_.arcs(v).empty() && !task_.threshold) return V{};
    const std::vector<double>& given = candidates_.initial_duals();
    V dual = std::min(unmatched_cost_, max_dual_);
    if (given.empty()) {
      for (const auto& arc : graph_.arcs(v)) dual = std::min(dual, halved(arc.cost));
    } else {
      if (std::abs(given[v]) < min_clamped_double_ && !task_.costs.table) {
        dual = std::min(dual, V::of(given[v], 1 - task_.costs.exponent));
      }
      for (const auto& [cost, w] : graph_.arcs(v)) {
        if (w < v) dual = std::min(dual, cost - matcher_.forest()[w].y);
      }
    }
    if (dual < -max_dual_) throw DualOverflow{};
    return dual;
  }

  // Removes most of the greedy matching's roots by a quicker method than a full run, if one
  // applies.
  void improve_start() {
    if (size_ < kMinVerticesForFractionalStart) return;
    Index roots = 0;
    for (Index v = 0; v < size_; ++v) {
      const auto& vertex = matcher_.forest()[v];
      roots += vertex.mate == kNone && vertex.y != unmatched_cost_ && !graph_.arcs(v).empty();
    }
    // The candidates of a complete graph gain nothing from a fractional matching: where the greedy
    // one would fail, they come with the duals of one.
    const bool may_use_fractional = kFractionalMatching.enabled() && candidates_.is_edge_list();
    if (may_use_fractional && roots > size_ / kMaxRootsOneIn) {
      return start_from_fractional_matching(bipartition(graph_, monitor_), /*partial=*/true);
    }
    if (size_ < kMinVerticesOfLargeGraph) return;
    // On a bipartite graph the fractional matching is the whole answer. On a geometric one it has
    // so many short odd cycles that it saves less than it costs.
    const std::vector<char> sides = bipartition(graph_, monitor_);
    const bool fractional_pays = may_use_fractional && roots > size_ / kMaxRootsOneInIfLarge;
    if ((sides.empty() || !fractional_pays) && kRegions.enabled() && match_by_regions()) return;
    // The trees of vertices that must stay unmatched grow in full from any start, so a fractional
    // matching that is not perfect pays only if the greedy one has failed.
    if (fractional_pays) start_from_fractional_matching(sides, /*partial=*/false);
  }

  // Returns false, and changes nothing, if the graph is not geometric.
  bool match_by_regions() {
    Regions<V> regions(graph_, monitor_);
    regions.advance();
    if (!regions.has_small_frontier()) return false;
    kRegions.record();
    matcher_.reset(unmatched_cost_);
    do {
      matcher_.start_trees(regions.vertices());
      matcher_.run_until(matcher_.tree_count() / kTreesLeftOneIn,
                         kMaxEventsPerVertex * Offset(regions.vertices().size()));
      matcher_.abandon_trees();
    } while (regions.advance());
    return true;
  }

  void start_greedily() {
    for (Index v = 0; v < size_; ++v) matcher_.forest()[v].y = feasible_initial_dual(v);
    match_greedily();
  }

  // Changes nothing if there is no usable fractional matching. `sides` is the graph's bipartition.
  void start_from_fractional_matching(const std::vector<char>& sides, bool partial) {
    V scale{};
    for (Index v = 0; v < size_; ++v) {
      V least = clamped_cost_;
      for (const auto& arc : graph_.arcs(v)) least = std::min(least, arc.cost);
      if (least != clamped_cost_) scale = std::max({scale, least, -least});
      monitor_.tick(Offset(graph_.arcs(v).size()) + 1);
    }
    auto start = fractional_matching(graph_, sides, unmatched_cost_, scale, max_dual_, partial,
                                     task_.threads, monitor_);
    if (!start) return;
    kFractionalMatching.record();
    BlossomForest<V>& forest = matcher_.forest();
    std::vector<V>& duals = start->duals;
    for (Index v = 0; v < size_; ++v) {
      const Index mate = start->mates[v];
      V dual = std::min(duals[v], unmatched_cost_), tight_at = infinity<V>();
      for (const auto& [cost, w] : graph_.arcs(v)) {
        dual = std::min(dual, cost - duals[w]);
        if (w == mate) tight_at = cost - duals[w];
      }
      if (dual < -max_dual_) throw DualOverflow{};
      forest[v].mate = kNone;
      if (mate < v && dual == tight_at) {
        forest[v].mate = mate;
        forest[mate].mate = v;
      }
      forest[v].y = duals[v] = dual;
      monitor_.tick(Offset(graph_.arcs(v).size()) + 1);
    }
    match_greedily();
  }

  // The usual greedy initialisation. It raises each unmatched vertex's dual in turn until an edge
  // becomes tight, and matches along a tight edge if the other end is unmatched too.
  void match_greedily() {
    if (!kGreedyMatching.enabled()) return;
    kGreedyMatching.record();
    BlossomForest<V>& forest = matcher_.forest();
    for (Index v = 0; v < size_; ++v) {
      if (forest[v].mate != kNone || graph_.arcs(v).empty()) continue;
      monitor_.tick(Offset(graph_.arcs(v).size()));
      V dual = unmatched_cost_;
      Index partner = kNone;
      for (const auto& [cost, w] : graph_.arcs(v)) {
        const V tight_at = cost - forest[w].y;
        if (tight_at < dual) {
          dual = tight_at;
          partner = kNone;
        }
        if (tight_at == dual && partner == kNone && forest[w].mate == kNone) partner = w;
      }
      if (max_dual_ < dual) throw DualOverflow{};
      forest[v].y = dual;
      if (partner != kNone) {
        forest[v].mate = partner;
        forest[partner].mate = v;
      }
    }
  }

  // Converts a dual from half units to the scale of the original costs.
  double to_cost_scale(const V& dual) const {
    const double value = approximate(dual, task_.costs.exponent - 1);
    return std::abs(value) < kMaxPricedDual ? value : throw PricingOverflow{};
  }

  Index max_edges_per_row() const {
    const int doublings = std::min(answer_.rounds / kRoundsPerDoubling, kMaxDoublings);
    return std::min(size_, kInitialMaxEdgesPerRow << doublings);
  }

  // Whether the costs are integers and the duals are small enough for doubles to add them exactly.
  bool doubles_are_exact(const std::vector<V>& duals, const std::vector<V>& blossom_terms) const {
    const V bound = V::of(1.0, 50);
    const auto is_small = [&](const V& value) { return -bound < value && value < bound; };
    return has_integer_costs() && std::ranges::all_of(duals, is_small) &&
           std::ranges::all_of(blossom_terms, is_small);
  }

  // Adds edges of negative slack to the graph, and repairs the duals. Returns whether it found any.
  bool add_violated_edges(const Solution<V>& solution) {
    monitor_.tick(size_);
    const LaminarFamily family(size_, solution.parents);
    monitor_.tick(size_);
    const std::vector<V> blossom_terms = family.slack_terms(solution.blossom_duals);
    const auto is_violated = [&](const Edge<double>& edge) {
      const V cost = doubled_cost(edge);
      const V& blossom_term = blossom_terms[family.containing_pair(edge.tail, edge.head)];
      return is_below_threshold(edge.cost, cost) &&
             cost + blossom_term < solution.duals[edge.tail] + solution.duals[edge.head];
    };
    // Strict pricing lowers each term by more than its rounding error, so that it misses nothing.
    // Every tight edge must then be confirmed in V, which is slow if there are many ties. So the
    // margin is omitted when doubles are exact.
    bool needs_margin = task_.strict_pricing;
    if (needs_margin && kPricingWithoutMargin.enabled() &&
        doubles_are_exact(solution.duals, blossom_terms)) {
      kPricingWithoutMargin.record();
      needs_margin = false;
    }
    const auto with_margin = [&](double x) {
      return needs_margin ? x - (std::abs(x) * 0x1p-49 + 0x1p-1070) : x;
    };
    PricingQuery query{family, {}, {}, {}, max_edges_per_row(), is_violated};
    for (Index v = 0; v < size_; ++v) {
      const double price = with_margin(-to_cost_scale(solution.duals[v]));
      query.prices.push_back(price);
      const bool is_safe = kSafeRows.enabled() && !(-price > candidates_.safe_duals()[v]);
      query.cutoffs.push_back(is_safe ? -kInfinity : -price);
    }
    if (std::ranges::count(query.cutoffs, -kInfinity)) kSafeRows.record();
    for (const V& term : blossom_terms) {
      query.blossom_terms.push_back(std::max(0.0, with_margin(to_cost_scale(term))));
    }
    const std::vector<Edge<double>> found = candidates_.price(query, team_, monitor_);
    if (found.empty()) return false;
    for_each_polling(found, monitor_, [&](const Edge<double>& edge) {
      if (is_violated(edge)) matcher_.repair_duals({edge.tail, edge.head, doubled_cost(edge)});
    });
    add_edges(found);
    return true;
  }

  // A family with one set for each top-level blossom, trivial or not.
  LaminarFamily top_level_family() {
    const BlossomForest<V>& forest = matcher_.forest();
    std::vector<Index> parents(size_, kNone);
    for (Index v = 0; v < size_; ++v) {
      if (!forest.is_top(v)) continue;
      parents[v] = Index(parents.size());
      parents.push_back(kNone);
    }
    for (Index v = 0; v < size_; ++v) parents[v] = parents[forest.top_of(v)];
    return LaminarFamily(size_, parents);
  }

  // For use when no tree can grow in the graph so far. Adds edges from even vertices to other
  // top-level blossoms that are not odd, preferring those of least slack, and ends the run. Returns
  // false, and changes nothing, if the complete graph has no such edge.
  bool add_edges_that_extend_trees() {
    const BlossomForest<V>& forest = matcher_.forest();
    const LaminarFamily family = top_level_family();
    const auto accept_all = [](const Edge<double>&) { return true; };
    PricingQuery query{family, {}, {}, {}, max_edges_per_row(), accept_all};
    // Infinite values exclude the edges inside a blossom, and those to an odd vertex.
    query.blossom_terms.assign(family.root(), kInfinity);
    query.blossom_terms.push_back(0);
    for (Index v = 0; v < size_; ++v) {
      const Label label = forest.label_of(v);
      query.cutoffs.push_back(label == kEven ? kInfinity : -kInfinity);
      query.prices.push_back(label == kOdd ? kInfinity : -to_cost_scale(matcher_.current_dual(v)));
    }
    std::vector<Edge<double>> found = candidates_.price(query, team_, monitor_);
    if (found.empty()) return false;
    std::erase_if(found, [&](const Edge<double>& edge) {
      return forest.top_of(edge.head) == forest.top_of(edge.tail) ||
             forest.label_of(edge.head) == kOdd || doubled_cost(edge) == clamped_cost_;
    });
    if (found.empty()) throw DualOverflow{};  // only clamped edges would help
    matcher_.abandon_trees();
    std::vector<Edge<V>> violated;
    for_each_polling(found, monitor_, [&](const Edge<double>& edge) {
      V cost = doubled_cost(edge);
      if (cost < forest.dual(edge.tail) + forest.dual(edge.head)) {
        violated.push_back({edge.tail, edge.head, std::move(cost)});
      }
    });
    for_each_polling(violated, monitor_, [&](const Edge<V>& edge) { matcher_.repair_duals(edge); });
    add_edges(found);
    return true;
  }

  // When no tree can grow, the odd blossoms are single vertices. Removing them leaves each even
  // blossom as an odd component.
  void record_tutte_set() {
    const BlossomForest<V>& forest = matcher_.forest();
    for (Index v = 0; v < size_; ++v) {
      const Label label = forest.label_of(v);
      if (label == kOdd) answer_.tutte_set.push_back(v);
      answer_.component_of.push_back(label == kEven ? forest.top_of(v) : kNone);
    }
  }

  // Asserts that the final duals are feasible for the whole complete graph, including the edges
  // that pricing has pruned. It does nothing in a build without assertions.
  void check_all_edges([[maybe_unused]] const Solution<V>& solution) const {
#ifndef NDEBUG
    // Duals that underflow in doubles have no relative bound on their rounding error.
    const bool may_underflow = !task_.strict_pricing && task_.costs.exponent < -1000;
    if (size_ > kMaxVerticesToCheckAllEdges || may_underflow) return;
    const auto magnitude = [](const V& value) { return std::max(value, -value); };
    // Pricing reads a float cost before it is rounded down, which can hide one half unit.
    const V rounding = has_integer_costs() ? V{} : V::of(1.0, 0);
    const Slacks<V> slacks(solution);
    Scratch<double> scratch;
    for (Index u = 0; u < size_; ++u) {
      const double* row = task_.costs.base->row(u, scratch).costs;
      for (Index v = u + 1; v < size_; ++v) {
        const V cost = doubled_cost({u, v, row[v]});
        if (!is_below_threshold(row[v], cost)) continue;
        V tolerance = rounding;
        if (!task_.strict_pricing) {
          const V duals = magnitude(solution.duals[u]) + magnitude(solution.duals[v]);
          tolerance += scaled(duals + slacks.blossom_term(u, v), -48) + rounding;
        }
        BPMATCH_ASSERT(-tolerance <= slacks.of(u, v, cost) &&
                       "pricing missed an edge of negative slack");
      }
    }
#endif
  }

  Candidates& candidates_;
  const Task<V>& task_;
  Monitor& monitor_;
  const Index size_;
  const int dual_bits_;
  const V max_dual_, clamped_cost_;
  const double min_clamped_double_;  // the least original cost that becomes clamped_cost_
  const V unmatched_cost_;           // of one vertex: half the threshold, in half units
  Graph<V> graph_;
  Matcher<V> matcher_;
  ThreadTeam team_;
  Answer<V> answer_;
};

template <class V>
std::optional<Answer<V>> solve(Candidates& candidates, const Task<V>& task, Monitor& monitor) {
  try {
    return ColumnGeneration<V>(candidates, task, monitor).run();
  } catch (const DualOverflow&) {
    return std::nullopt;
  }
}

}  // namespace bpmatch::blossom
