#include "direct/most_pairs.hpp"

#include "direct/schedule.hpp"

namespace bpmatch::direct {
namespace {

// The feasible problem. Its rows are the other rows, and then the block's columns; its columns are
// the other columns, and then the block's rows.
class TurnedBlock {
 public:
  TurnedBlock(Graph& graph, const Deficiency& lack)
      : graph_(graph),
        lack_(lack),
        other_rows_(others(lack.rows, graph.height)),
        other_cols_(others(lack.cols, graph.width)),
        matrix_(Matrix::blank(Index(other_rows_.size() + lack.cols.size()),
                              Index(other_cols_.size() + lack.rows.size()), graph.entries)) {
    graph.list_columns();
    append(graph.rows, other_rows_, numbered(other_cols_, graph.width, 0));
    append(graph.cols, lack.cols, numbered(lack.rows, graph.height, Index(other_cols_.size())));
  }

  Ending solve() {
    Graph turned(matrix_, kInfinity, graph_.integral, graph_.crew);
    if (optimise(turned) != Ending::optimal) return Ending::unfinished;
    for (Node& node : graph_.rows.nodes) node = {};
    for (Node& node : graph_.cols.nodes) node = {};
    const Index rows = Index(other_rows_.size()), cols = Index(other_cols_.size());
    for (Index k = 0; k < turned.height; ++k) {
      const Index mate = turned.rows.nodes[k].mate;
      const Index row = k < rows ? other_rows_[k] : lack_.rows[mate - cols];
      const Index col = k < rows ? other_cols_[mate] : lack_.cols[k - rows];
      const double cost = turned.rows.cost_of(k, mate), dual = turned.cols.nodes[mate].dual;
      graph_.rows.nodes[row] = {.dual = k < rows ? cost - dual : dual, .mate = col};
      graph_.cols.nodes[col] = {.dual = k < rows ? dual : cost - dual, .mate = row};
    }
    shift_block();
    return Ending::optimal;
  }

 private:
  static std::vector<Index> others(const std::vector<Index>& some, Index count) {
    std::vector<Index> rest;
    for (Index node = 0, k = 0; node < count; ++node) {
      if (k < Index(some.size()) && some[k] == node) {
        ++k;
      } else {
        rest.push_back(node);
      }
    }
    return rest;
  }

  static std::vector<Index> numbered(const std::vector<Index>& nodes, Index count, Index first) {
    std::vector<Index> numbers(count, kNone);
    for (const Index node : nodes) numbers[node] = first++;
    return numbers;
  }

  void append(const Edges& edges, const std::vector<Index>& nodes,
              const std::vector<Index>& numbers) {
    for (const Index node : nodes) {
      Offset place = matrix_.starts[filled_];
      for (Offset e = edges.starts[node]; e < edges.starts[node + 1]; ++e) {
        matrix_.own_neighbours[place] = numbers[edges.neighbours[e]];
        matrix_.own_costs[place] = edges.costs[e];
        place += numbers[edges.neighbours[e]] != kNone;
      }
      matrix_.own_starts[++filled_] = place;
      graph_.crew.count(edges.degree(node));
    }
  }

  // Raises the block's rows and lowers its columns, until the dropped edges hold, no column's dual
  // is above zero, and no row's is above that of the free ones.
  void shift_block() {
    double shift = -kInfinity, size = 0;
    std::vector<char> in_block(graph_.width);
    for (const Index col : lack_.cols) {
      in_block[col] = true;
      shift = std::max(shift, graph_.cols.nodes[col].dual);
      size = std::max(size, std::abs(graph_.cols.nodes[col].dual));
    }
    for (const Index row : other_rows_) {
      const double dual = graph_.rows.nodes[row].dual;
      shift = std::max(shift, dual);
      for (Offset e = graph_.rows.starts[row]; e < graph_.rows.starts[row + 1]; ++e) {
        const Index col = graph_.rows.neighbours[e];
        const double excess = dual + graph_.cols.nodes[col].dual - graph_.rows.costs[e];
        if (in_block[col]) shift = std::max(shift, excess);
      }
    }
    // With room to spare, so that an exact finish cannot find a smaller matching to be as good.
    if (!graph_.integral) shift += std::max(size, std::abs(shift)) / 16;
    for (const Index row : lack_.rows) graph_.rows.nodes[row].dual += shift;
    for (const Index col : lack_.cols) graph_.cols.nodes[col].dual -= shift;
    graph_.exit_cost = shift;
    graph_.mended = true;
  }

  Graph& graph_;
  const Deficiency& lack_;
  const std::vector<Index> other_rows_, other_cols_;
  Matrix matrix_;
  Index filled_ = 0;
};

}  // namespace

Deficiency grow_matching(Graph& graph) {
  std::vector<Index> col_of(graph.height);
  for (Index row = 0; row < graph.height; ++row) col_of[row] = graph.rows.nodes[row].mate;
  const SparseSource source(graph.matrix.view());
  match_greedily(source, nullptr, col_of, graph.crew.watch);
  Deficiency lack = match_maximum(source, col_of, graph.crew.watch);
  for (Index row = 0; row < graph.height; ++row) {
    graph.rows.nodes[row].mate = col_of[row];
    if (col_of[row] != kNone) graph.cols.nodes[col_of[row]].mate = row;
  }
  return lack;
}

Ending match_most(Graph& graph, const Deficiency& lack) { return TurnedBlock(graph, lack).solve(); }

}  // namespace bpmatch::direct
