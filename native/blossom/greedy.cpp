#include "blossom/greedy.hpp"

namespace bpmatch::blossom {

void pair_greedily(const Source<double>& source, const double* prices, double gate,
                   std::vector<Index>& mates, Watch& watch) {
  Scratch<double> scratch;
  for (Index v = 0; v < source.rows; ++v) {
    if (mates[v] != kNone) continue;
    const Row<double> row = source.row(v, scratch);
    double least = kInfinity;
    for (Index k = 0; k < row.size; ++k) {
      const Index w = row.col(k);
      if (mates[w] != kNone || !(row.costs[k] < gate)) continue;
      const double value = row.costs[k] + prices[w];
      if (mates[v] == kNone || value < least) least = value, mates[v] = w;
    }
    if (mates[v] != kNone) mates[mates[v]] = v;
    watch.tick(row.size + 1);
  }
}

}  // namespace bpmatch::blossom
