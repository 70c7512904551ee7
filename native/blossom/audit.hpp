// Checks of dual feasibility and complementary slackness, for builds with assertions.
//
// They work on a Solution, in which every dual and every matched edge is explicit, so they do not
// depend on the solver's lazy updates. They hold at any moment of a run, not only at its end. Each
// condition has its own assertion, so that a failure names it.
#pragma once

#include "blossom/forest.hpp"
#include "blossom/laminar_family.hpp"
#include "runtime/invariant.hpp"

#ifndef NDEBUG
namespace bpmatch::blossom {

// The slacks of edges under the duals of a Solution, which must outlive this object.
template <class V>
class Slacks {
 public:
  explicit Slacks(const Solution<V>& solution)
      : duals_(solution.duals),
        family_(Index(duals_.size()), solution.parents),
        terms_(family_.slack_terms(solution.blossom_duals)) {}

  const V& blossom_term(Index u, Index v) const { return terms_[family_.containing_pair(u, v)]; }

  V of(Index u, Index v, const V& cost) const {
    return cost - duals_[u] - duals_[v] + blossom_term(u, v);
  }

 private:
  const std::vector<V>& duals_;
  const LaminarFamily family_;
  const std::vector<V> terms_;
};

// Every blossom with a dual has a positive one, an odd size, and all its vertices but one matched
// inside it.
template <class V>
void audit_blossoms(const Solution<V>& solution) {
  const Index size = Index(solution.mates.size()), nodes = Index(solution.parents.size());
  const LaminarFamily family(size, solution.parents);
  std::vector<Index> vertices(nodes + 1), matched_inside(nodes + 1);
  for (Index v = 0; v < size; ++v) {
    vertices[v] = 1;
    const Index mate = solution.mates[v];
    if (mate != kNone) ++matched_inside[size + family.containing_pair(v, mate)];
  }
  for (Index node = 0; node < nodes; ++node) {
    if (node >= size) {
      BPMATCH_ASSERT(V{} < solution.blossom_duals[node - size] && "a blossom's dual is negative");
      BPMATCH_ASSERT(matched_inside[node] == vertices[node] - 1 &&
                     "a blossom with a dual is not full");
    }
    if (const Index parent = solution.parents[node]; parent != kNone) {
      vertices[parent] += vertices[node];
      matched_inside[parent] += matched_inside[node];
    }
  }
}

// Invariants 1 to 3 of matcher.hpp, on every edge of the graph. `tree_edges` are the unmatched
// edges of the alternating trees. O((n + m) log n).
template <class V>
void audit(const Graph<V>& graph, const BlossomForest<V>& forest, const V& now,
           const V& unmatched_cost, bool has_all_roots, std::vector<DirectedEdge> tree_edges) {
  const Solution<V> solution = forest.solution(now);
  std::vector<DirectedEdge> must_be_tight = std::move(tree_edges);
  forest.for_each_cycle_edge([&](DirectedEdge edge) { must_be_tight.push_back(edge); });
  for (Index v = 0; v < graph.size(); ++v) {
    BPMATCH_ASSERT(solution.duals[v] <= unmatched_cost &&
                   "a vertex's dual exceeds the unmatched cost");
    if (const Index mate = solution.mates[v]; mate != kNone) {
      BPMATCH_ASSERT(mate != v && solution.mates[mate] == v && "the mates are not a matching");
      must_be_tight.push_back({v, mate});
    } else if (has_all_roots && forest.label_of(v) != kEven) {
      BPMATCH_ASSERT(solution.duals[v] == unmatched_cost &&
                     "an unmatched vertex's dual could still rise");
    }
  }
  audit_blossoms(solution);

  const Slacks<V> slacks(solution);
  std::vector<std::pair<Index, Index>> tight;
  for (Index v = 0; v < graph.size(); ++v) {
    for (const auto& [cost, w] : graph.arcs(v)) {
      const V slack = slacks.of(v, w, cost);
      BPMATCH_ASSERT(V{} <= slack && "an edge has negative slack");
      if (slack == V{}) tight.emplace_back(v, w);
    }
  }
  std::ranges::sort(tight);
  for (const auto& [from, to] : must_be_tight) {
    const bool is_tight = std::ranges::binary_search(tight, std::pair(from, to));
    BPMATCH_ASSERT(is_tight && "a matched edge, a tree edge or a blossom's edge is not tight");
  }
}

}  // namespace bpmatch::blossom
#endif
