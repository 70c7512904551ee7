#include "direct/two_way.hpp"

#include <numeric>
#include <utility>

#include "graph/heap.hpp"
#include "graph/search.hpp"

namespace bpmatch::direct {
namespace {

// A side, and the search that expands it.
struct Front : Side {
  std::vector<char> reached{};  // whether the node's mate has a label; small enough to stay cached
  std::vector<Index> labelled{};  // nodes of the other side
  std::vector<Index> level_nodes{};
  Heap<Reached<double>> heap{};  // of nodes to expand: the mates of those that were labelled
  std::size_t next = 0;
  double level = 0;
};

// Borrows the graph's two sides, which spares the inner loops an indirection.
class TwoWay {
 public:
  explicit TwoWay(Graph& graph)
      : graph_(graph),
        exit_cost_(graph.exit_cost),
        rows_{std::move(graph.rows)},
        cols_{std::move(graph.cols)} {
    rows_.reached.resize(graph.view.rows);
    cols_.reached.resize(graph.view.cols);
  }

  ~TwoWay() {
    graph_.rows = std::move(rows_);
    graph_.cols.nodes = std::move(cols_.nodes);
  }

  Searched run(const std::vector<Index>& free) {
    free_count_ = Offset(free.size());
    for (const Index root : free) {
      if (graph_.work > kMostPasses * graph_.entries && free_count_ > 8) return Searched::some;
      if (!augment(root)) return Searched::in_vain;
      --free_count_;
    }
    return Searched::all;
  }

 private:
  void index_columns() {
    col_starts_.assign(graph_.view.cols + 2, 0);
    col_rows_.resize(graph_.entries);
    col_costs_.resize(graph_.entries);
    for (Offset e = 0; e < graph_.entries; ++e) ++col_starts_[rows_.neighbours[e] + 2];
    std::partial_sum(col_starts_.begin(), col_starts_.end(), col_starts_.begin());
    for (Index row = 0; row < graph_.view.rows; ++row) {
      for (Offset e = rows_.starts[row]; e < rows_.starts[row + 1]; ++e) {
        const Offset soon = col_starts_[rows_.neighbours[std::min(e + 24, graph_.entries - 1)] + 1];
        prefetch(col_rows_.data() + soon);
        prefetch(col_costs_.data() + soon);
        const Offset place = col_starts_[rows_.neighbours[e] + 1]++;
        col_rows_[place] = row;
        col_costs_[place] = rows_.costs[e];
      }
      graph_.count(rows_.starts[row + 1] - rows_.starts[row]);
    }
    cols_.starts = col_starts_.data();
    cols_.neighbours = col_rows_.data();
    cols_.costs = col_costs_.data();
    for (Index col = 0; col < graph_.view.cols; ++col) {
      if (cols_.nodes[col].mate == kNone) free_cols_.push_back(col);
    }
  }

  // Brings a node of the side's least label to the front, and returns that label.
  double peek(Front& from, const Front& to) {
    while (from.next == from.level_nodes.size()) {
      if (from.heap.empty()) return from.level = kInfinity;
      const auto entry = from.heap.pop();
      from.prefetch_edges(entry.node);
      if (!from.heap.empty()) from.prefetch_edges(from.heap.top().node);
      if (entry.distance != to.nodes[from.nodes[entry.node].mate].label) continue;
      from.level = entry.distance;
      from.level_nodes.push_back(entry.node);
    }
    return from.level;
  }

  template <bool kForward>
  void expand(Front& from, Front& to) {
    const Index node = from.level_nodes[from.next++];
    const double offset = from.level - from.nodes[node].dual;
    const Offset last = from.starts[node + 1];
    graph_.count(last - from.starts[node]);
    if (kForward && offset + exit_cost_ < shortest_) {
      shortest_ = std::max(offset + exit_cost_, from.level);
      meeting_col_ = from.nodes[node].mate;
      leaver_ = node;
    }
    const auto through = [&](Offset e) {
      return from.costs[e] - to.nodes[from.neighbours[e]].dual + offset;
    };
    const auto closer = [&](Offset e) {
      const double label = to.nodes[from.neighbours[e]].label;
      return through(e) < (label < shortest_ ? label : shortest_);
    };
    relax_closer(from.starts[node], last, closer, [&](Offset e) {
      relabel<kForward>(from, to, node, from.neighbours[e], std::max(through(e), from.level));
    });
  }

  template <bool kForward>
  void relabel(Front& from, Front& to, Index parent, Index index, double label) {
    Node& node = to.nodes[index];
    if (!(label < node.label && label < shortest_) || (!kForward && node.mate == kNone)) return;
    // A node that both searches have reached joins two halves of a path.
    const double rest = node.mate == kNone  ? 0
                        : to.reached[index] ? from.nodes[node.mate].label
                                            : kInfinity;
    if (label + rest < shortest_) {
      shortest_ = label + rest;
      meeting_col_ = kForward ? index : node.mate;
      leaver_ = kNone;
    } else if ((kForward ? index : node.mate) == meeting_col_) {
      return;  // a gain lost to rounding must not reroute the path that was found
    }
    if (node.label == kInfinity) from.labelled.push_back(index);
    node.label = label;
    node.parent = parent;
    if (node.mate == kNone) return;
    from.reached[node.mate] = true;
    if (label == from.level) return from.level_nodes.push_back(node.mate);
    prefetch(from.starts + node.mate);
    prefetch(&from.nodes[node.mate]);
    from.heap.push({label, node.mate});
  }

  bool augment(Index root) {
    for (Front* side : {&rows_, &cols_}) {
      side->level_nodes.clear();
      side->heap.clear();
      side->level = 0;
      side->next = 0;
    }
    shortest_ = kInfinity;
    meeting_col_ = leaver_ = kNone;
    double least = exit_cost_;
    for (Offset e = rows_.starts[root]; e < rows_.starts[root + 1]; ++e) {
      least = std::min(least, rows_.costs[e] - cols_.nodes[rows_.neighbours[e]].dual);
    }
    if (least == kInfinity) return false;
    rows_.nodes[root].dual = least;
    rows_.level_nodes.push_back(root);

    const Offset alone = two_way_ ? free_count_ : std::numeric_limits<Offset>::max();
    Offset steps = 0;
    for (; peek(rows_, cols_) + cols_.level < shortest_; ++steps) {
      if (steps > alone) {
        if (steps == alone + 1) start_backward();
        if (!(rows_.level + peek(cols_, rows_) < shortest_)) break;
        expand<false>(cols_, rows_);
      }
      expand<true>(rows_, cols_);
    }
    if (shortest_ == kInfinity) return false;

    const double forward = std::min(rows_.level, shortest_), backward = shortest_ - forward;
    rows_.nodes[root].dual += forward;
    if (backward > 0) {
      for (const Index col : free_cols_) cols_.nodes[col].dual += backward;
    }
    settle(rows_, cols_, forward);
    settle(cols_, rows_, backward);
    flip();

    // Listing the columns costs about as much as expanding a third of the rows.
    long_steps_ += std::max<Offset>(steps - free_count_, 0);
    if (!two_way_ && graph_.square() && long_steps_ > graph_.view.rows / 20 &&
        steps * free_count_ > graph_.view.rows / 2) {
      index_columns();
      two_way_ = true;
    }
    return true;
  }

  void start_backward() {
    std::erase_if(free_cols_, [&](Index col) { return cols_.nodes[col].mate != kNone; });
    cols_.level_nodes = free_cols_;
  }

  // Moves the duals of the nodes within `radius`, which makes the path tight, and clears the
  // labels.
  static void settle(Front& from, Front& to, double radius) {
    for (const Index index : from.labelled) {
      Node& node = to.nodes[index];
      const double move = radius - std::exchange(node.label, kInfinity);
      if (node.mate == kNone) continue;
      from.reached[node.mate] = false;
      if (!(move > 0)) continue;
      node.dual -= move;
      from.nodes[node.mate].dual += move;
    }
    from.labelled.clear();
  }

  void flip() {
    if (leaver_ != kNone) {
      rows_.nodes[leaver_].mate = kNone;
    } else {
      flip_half(rows_, cols_, cols_.nodes[meeting_col_].mate);
    }
    flip_half(cols_, rows_, meeting_col_);
  }

  // Follows the parents from a node of `own` back to where its search began.
  static void flip_half(Front& own, Front& other, Index index) {
    while (index != kNone) {
      const Index parent = own.nodes[index].mate = own.nodes[index].parent;
      index = std::exchange(other.nodes[parent].mate, index);
    }
  }

  static constexpr Offset kMostPasses = 40;  // beyond this, ε-scaling is the quicker way on

  Graph& graph_;
  const double exit_cost_;
  Front rows_, cols_;
  LargeVector<double> col_costs_;
  LargeVector<Offset> col_starts_;
  LargeVector<Index> col_rows_;
  std::vector<Index> free_cols_;
  Offset free_count_ = 0, long_steps_ = 0;
  bool two_way_ = false;

  // The best path found yet runs through this column, unless it ends with a row that leaves.
  double shortest_ = kInfinity;
  Index meeting_col_ = kNone, leaver_ = kNone;
};

}  // namespace

Searched search_two_way(Graph& graph, const std::vector<Index>& free) {
  return free.empty() ? Searched::all : TwoWay(graph).run(free);
}

}  // namespace bpmatch::direct
