#include "direct/two_way.hpp"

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
    rows_.reached.resize(graph.height);
    cols_.reached.resize(graph.width);
  }

  ~TwoWay() {
    graph_.rows = std::move(rows_);
    graph_.cols.nodes = std::move(cols_.nodes);
  }

  Ending run(const std::vector<Index>& unsettled, double passes, bool impatient) {
    const auto is_free = [&](Index row) { return rows_.nodes[row].mate == kNone; };
    free_count_ = std::ranges::count_if(unsettled, is_free);
    left_ = Offset(unsettled.size());
    if (cols_.starts && graph_.square()) search_both_ways();
    const double allowed = passes * double(graph_.entries);
    const Offset& work = graph_.crew.work;
    const Offset first = work;
    double recent = 0;
    for (const Index root : unsettled) {
      const double spent = double(work - first), expected = recent * double(left_) * kGrowth;
      const bool slow = impatient && expected > allowed && spent > allowed * kLeastTrial;
      const bool spent_all = spent > allowed * (impatient ? 2 : 1);
      if ((slow || spent_all) && left_ > kFewSearches) return Ending::unfinished;
      const Offset before = work;
      if (is_free(root) || release(root)) {
        if (!augment(root)) return Ending::infeasible;
        --free_count_;
      }
      --left_;
      recent += (double(work - before) - recent) / kMemory;
      consider_both_ways();
    }
    if (!graph_.mended || graph_.square()) return Ending::optimal;
    return settle_free_columns(first + Offset(allowed));
  }

 private:
  static constexpr double kMemory = 32;           // searches that the running mean of work spans
  static constexpr double kLeastTrial = 1. / 32;  // of the work allowed, before the pace is judged
  static constexpr double kGrowth = 4;       // the searches to come are longer than the recent ones
  static constexpr Offset kFewSearches = 8;  // are always finished

  // Listing the columns costs about as much as expanding a third of the rows.
  void consider_both_ways() {
    if (!two_way_ && graph_.square() && long_steps_ > graph_.height / 20 &&
        last_steps_ * left_ > graph_.height / 2) {
      search_both_ways();
    }
  }

  void search_both_ways() {
    list_columns();
    for (Index col = 0; col < graph_.width; ++col) {
      if (cols_.nodes[col].mate == kNone) free_cols_.push_back(col);
    }
    two_way_ = true;
  }

  void list_columns() {
    graph_.list_columns();
    static_cast<Edges&>(cols_) = graph_.cols;
  }

  double least_value(Index row) const {
    double least = exit_cost_;
    for (Offset e = rows_.starts[row]; e < rows_.starts[row + 1]; ++e) {
      least = std::min(least, rows_.costs[e] - cols_.nodes[rows_.neighbours[e]].dual);
    }
    return least;
  }

  // Frees a row unless its pair is its best, and says whether it did.
  bool release(Index row) {
    const Index col = rows_.nodes[row].mate;
    const double cost = rows_.cost_of(row, col), dual = cols_.nodes[col].dual;
    if (least_value(row) >= cost - dual - graph_.rounding(cost, dual)) return false;
    rows_.nodes[row].mate = cols_.nodes[col].mate = kNone;
    ++free_count_;
    if (two_way_) {
      std::erase_if(free_cols_, [&](Index k) { return k == col || cols_.nodes[k].mate != kNone; });
      free_cols_.push_back(col);
    }
    return true;
  }

  // A column that may stay free must have a dual of zero to do so. It is then a row with a way out.
  Ending settle_free_columns(Offset most_work) {
    list_columns();
    std::swap(rows_, cols_);
    exit_cost_ = 0;
    clamped_ = false;
    Index col = 0;
    for (; col < graph_.width && graph_.crew.work <= most_work; ++col) {
      if (rows_.nodes[col].mate == kNone && rows_.nodes[col].dual < 0) augment(col);
    }
    for (Node& node : rows_.nodes) node.dual = node.mate == kNone ? 0 : std::min(node.dual, 0.0);
    std::swap(rows_, cols_);
    return col == graph_.width ? Ending::optimal : Ending::unfinished;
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
    graph_.crew.count(last - from.starts[node]);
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
    const double least = least_value(root);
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

    last_steps_ = steps;
    long_steps_ += std::max<Offset>(steps - free_count_, 0);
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
  void flip_half(Front& own, Front& other, Index index) {
    while (index != kNone) {
      const Index parent = own.nodes[index].mate = own.nodes[index].parent;
      if (clamped_) {
        const auto [row, col] =
            &own == &rows_ ? std::pair(index, parent) : std::pair(parent, index);
        rows_.nodes[row].dual = rows_.cost_of(row, col) - cols_.nodes[col].dual;
      }
      index = std::exchange(other.nodes[parent].mate, index);
    }
  }

  Graph& graph_;
  double exit_cost_;
  Front rows_, cols_;
  std::vector<Index> free_cols_;
  Offset free_count_ = 0, left_ = 0, last_steps_ = 0, long_steps_ = 0;
  bool clamped_ = graph_.mended;  // whether a path may hold an edge that is shorter than it counts
  bool two_way_ = false;

  // The best path found yet runs through this column, unless it ends with a row that leaves.
  double shortest_ = kInfinity;
  Index meeting_col_ = kNone, leaver_ = kNone;
};

}  // namespace

Ending search_two_way(Graph& graph, const std::vector<Index>& unsettled, double passes,
                      bool impatient) {
  if (unsettled.empty() && (graph.square() || !graph.mended)) return Ending::optimal;
  return TwoWay(graph).run(unsettled, passes, impatient);
}

}  // namespace bpmatch::direct
