#include "direct/mend.hpp"

#include <cmath>

#include "graph/search.hpp"

namespace bpmatch::direct {
namespace {

struct Standing {
  double cost, least;  // of a row's pair, and of cost - dual over its edges and its way out
};

Standing standing_of(const Graph& graph, Index row, const double* duals) {
  const Edges edges = graph.rows;
  const Index own = graph.rows.nodes[row].mate;
  if (graph.width > kNodesInCache && row + 4 < graph.height)
    edges.prefetch_neighbours(row + 4, duals);
  Offset place = kNone;
  double least = graph.exit_cost;
  for (Offset e = edges.starts[row], end = edges.starts[row + 1]; e < end; ++e) {
    const double value = edges.costs[e] - duals[edges.neighbours[e]];
    least = value < least ? value : least;
    place += (e + 1) & -Offset(edges.neighbours[e] == own);
  }
  return {own == kNone ? graph.exit_cost : edges.costs[place], least};
}

class Mender {
 public:
  Mender(Graph& graph, std::vector<Index>& unsettled)
      : graph_(graph),
        unsettled_(unsettled),
        duals_(graph.width),
        chosen_(graph.height),
        states_(graph.height) {
    for (Index col = 0; col < graph.width; ++col) {
      const double dual = graph.cols.nodes[col].dual;
      duals_[col] = graph.integral ? std::floor(dual + 0.5) : dual;
      if (!graph.square()) duals_[col] = std::min(duals_[col], 0.0);
    }
  }

  Index run() {
    // Without ties a round has a half to nine tenths of the last one's rows.
    constexpr int kMostWaves = 60;
    constexpr Offset kMostCorrections = 6;  // a row, on average
    survey();
    std::vector<Index> queue;
    Offset allowed = kMostCorrections * graph_.height;
    for (int round = 0; !next_.empty() && allowed > 0 && round < kMostWaves; ++round) {
      queue.swap(next_);
      next_.clear();
      allowed -= Offset(queue.size());
      for (std::size_t k = 0; k < queue.size(); ++k) {
        if (k + 8 < queue.size()) {
          prefetch(graph_.rows.starts + queue[k + 8]);
          prefetch(&graph_.rows.nodes[queue[k + 8]]);
          prefetch(&chosen_[queue[k + 8]]);
          graph_.rows.prefetch_edges(queue[k + 4]);
        }
        correct(queue[k]);
      }
    }
    unsettled_.insert(unsettled_.begin(), next_.begin(), next_.end());
    for (Index col = 0; col < graph_.width; ++col) graph_.cols.nodes[col].dual = duals_[col];
    for (Index row = 0; row < graph_.height; ++row) {
      Node& node = graph_.rows.nodes[row];
      node.dual = node.mate == kNone ? graph_.exit_cost : chosen_[row] - duals_[node.mate];
    }
    return Index(next_.size());
  }

 private:
  enum State : char { settled, queued, left };

  // A row is content unless some value lies below this.
  double limit_of(Index row, Index own) const {
    return chosen_[row] - duals_[own] - graph_.rounding(chosen_[row], duals_[own]);
  }

  void survey() {
    graph_.share_rows([&](Index first, Index last, int) {
      for (Index row = first; row < last; ++row) {
        const auto [cost, least] = standing_of(graph_, row, duals_.data());
        const Index own = graph_.rows.nodes[row].mate;
        chosen_[row] = cost;
        if (own == kNone) {
          states_[row] = least < cost ? left : settled;
        } else {
          states_[row] = least < limit_of(row, own) ? queued : settled;
        }
      }
    });
    unsettled_.clear();
    for (Index row = 0; row < graph_.height; ++row) {
      if (states_[row] != settled) (states_[row] == left ? unsettled_ : next_).push_back(row);
    }
  }

  void leave(Index row) {
    if (std::exchange(states_[row], left) != left) unsettled_.push_back(row);
  }

  void correct(Index row) {
    const Edges edges = graph_.rows;
    graph_.crew.count(edges.degree(row));
    const Index own = graph_.rows.nodes[row].mate;
    const double value = chosen_[row] - duals_[own], limit = limit_of(row, own);
    states_[row] = settled;
    if (graph_.exit_cost < limit) return leave(row);
    const auto better = [&](Offset e) {
      return edges.costs[e] - duals_[edges.neighbours[e]] < limit;
    };
    relax_closer(edges.starts[row], edges.starts[row + 1], better, [&](Offset e) {
      const Index col = edges.neighbours[e], owner = graph_.cols.nodes[col].mate;
      if (owner == kNone) return leave(row);
      duals_[col] = edges.costs[e] - value;
      if (states_[owner] != settled) return;
      states_[owner] = queued;
      next_.push_back(owner);
    });
  }

  Graph& graph_;
  std::vector<Index>& unsettled_;
  LargeVector<double> duals_, chosen_;  // of the columns; the costs of the rows' pairs
  std::vector<State> states_;
  std::vector<Index> next_;
};

}  // namespace

Index mend_duals(Graph& graph, std::vector<Index>& unsettled) {
  graph.mended = true;
  return Mender(graph, unsettled).run();
}

double worst_regret(const Graph& graph) {
  LargeVector<double> duals(graph.width);
  for (Index col = 0; col < graph.width; ++col) duals[col] = graph.cols.nodes[col].dual;
  std::vector<double> regrets(graph.crew.team.size());
  graph.share_rows([&](Index first, Index last, int worker) {
    double worst = regrets[worker];
    for (Index row = first; row < last; ++row) {
      const auto [cost, least] = standing_of(graph, row, duals.data());
      const Index own = graph.rows.nodes[row].mate;
      const double regret = cost - (own == kNone ? 0 : duals[own]) - least;
      worst = std::isnan(regret) ? kInfinity : std::max(worst, regret);
    }
    regrets[worker] = worst;
  });
  return std::ranges::max(regrets);
}

}  // namespace bpmatch::direct
