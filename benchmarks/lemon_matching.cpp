// LEMON's blossom algorithm, for ctypes. Weights are maximised, and build() is not timed.
#include <lemon/matching.h>
#include <lemon/smart_graph.h>

#include <cstdint>

namespace {

using Graph = lemon::SmartGraph;
using Weights = Graph::EdgeMap<std::int64_t>;

struct Problem {
  Graph graph;
  Weights weights{graph};
};

template <class Solver>
void run(const Problem& problem, std::int64_t* mates) {
  Solver solver(problem.graph, problem.weights);
  solver.run();
  for (int v = 0; v < problem.graph.nodeNum(); ++v) {
    mates[v] = Graph::id(solver.mate(Graph::nodeFromId(v)));
  }
}

}  // namespace

extern "C" void* build(std::int64_t nodes, std::int64_t edges, const std::int64_t* table) {
  auto* problem = new Problem;
  for (std::int64_t v = 0; v < nodes; ++v) problem->graph.addNode();
  for (const std::int64_t* edge = table; edge < table + 3 * edges; edge += 3) {
    const auto added =
        problem->graph.addEdge(Graph::nodeFromId(int(edge[0])), Graph::nodeFromId(int(edge[1])));
    problem->weights[added] = edge[2];
  }
  return problem;
}

extern "C" void solve(const Problem* problem, int perfect, std::int64_t* mates) {
  if (perfect) return run<lemon::MaxWeightedPerfectMatching<Graph, Weights>>(*problem, mates);
  run<lemon::MaxWeightedMatching<Graph, Weights>>(*problem, mates);
}
