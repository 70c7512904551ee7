#include "exact/two_way.hpp"

#include <bit>
#include <memory>
#include <numeric>
#include <utility>

#include "exact/heap.hpp"
#include "exact/locality.hpp"
#include "runtime/prefetch.hpp"
#include "simd/scan.hpp"

namespace bpmatch {
namespace {

struct Node {
  double dual = 0;
  double label = kInfinity;  // its distance in the search that comes from the other side
  Index mate = kNone;
  Index parent = kNone;
};

// The rows or the columns, and the search that expands them.
struct Side {
  const Offset* starts = nullptr;
  const Index* neighbours = nullptr;
  const double* costs = nullptr;
  LargeVector<Node> nodes;
  std::vector<char> reached;    // whether the node's mate has a label; small enough to stay cached
  std::vector<Index> labelled;  // nodes of the other side
  std::vector<Index> level_nodes;
  Heap<double> heap;  // of nodes to expand: the mates of those that were labelled
  std::size_t next = 0;
  double level = 0;

  void prefetch_edges(Index node) const {
    const Offset first = starts[node];
    prefetch(neighbours + first);
    prefetch(neighbours + first + 9);
    prefetch(costs + first);
    prefetch(costs + first + 9);
  }
};

class TwoWay {
 public:
  TwoWay(const SparseView& view, double exit_cost, Watch& watch)
      : view_(view), exit_cost_(exit_cost), watch_(watch), entries_(view.starts[view.rows]) {
    rows_.starts = view.starts;
    rows_.neighbours = view.indices;
    rows_.costs = static_cast<const double*>(view.data);
    if (view.dtype != Dtype::f64 || view.negate) {
      widened_.resize(entries_);
      BPMATCH_DISPATCH(widen)(view.data, view.dtype, 0, 1, Index(entries_), view.negate,
                              widened_.data());
      rows_.costs = widened_.data();
    }
    rows_.nodes.resize(view.rows);
    cols_.nodes.resize(view.cols);
    cheapest_ = std::make_unique_for_overwrite<Pair[]>(view.rows);
  }

  TwoWayAnswer solve(const TwoWayArrays& out) {
    std::vector<Index> free;
    if (!take_cheapest<true>(free)) return {};
    if (view_.rows > kMostRowsInCache && many(free)) {
      // In a scattered graph, searches grow much longer than ε-scaling takes.
      renumbered_ = renumber(view_, rows_.costs, watch_);
      if (!renumbered_) return {};
      rows_.starts = renumbered_->starts.data();
      rows_.neighbours = renumbered_->indices.data();
      rows_.costs = renumbered_->costs.data();
      std::ranges::fill(cols_.nodes, Node{});
      take_cheapest<false>(free);
    }
    if (square() && many(free) && !cheapen_free_columns(free)) return {};
    bid(free);
    if (!free.empty()) {
      rows_.reached.resize(view_.rows);
      cols_.reached.resize(view_.cols);
    }
    free_count_ = Offset(free.size());
    for (const Index root : free) {
      if (work_ > kMostPasses * entries_ && free_count_ > 8) return answer(false, out);
      if (!augment(root)) return {};
      --free_count_;
    }
    return answer(true, out);
  }

 private:
  bool square() const { return view_.rows == view_.cols && exit_cost_ == kInfinity; }
  bool many(const std::vector<Index>& rows) const { return Index(rows.size()) > view_.rows / 8; }

  // Gives each row its cheapest column, if that is free, and lists the rows that need another.
  // Returns whether the matrix is one that this solver takes.
  template <bool kCheck>
  bool take_cheapest(std::vector<Index>& free) {
    const Index* const cols = rows_.neighbours;
    const double* const costs = rows_.costs;
    double magnitude = exit_cost_ < kInfinity ? std::abs(exit_cost_) : 0;
    free.clear();
    for (Index row = 0; row < view_.rows; ++row) {
      count(rows_.starts[row + 1] - rows_.starts[row]);
      double best = kInfinity, sum = 0;
      Index choice = kNone, last = kNone;
      bool falls = false;
      for (Offset e = rows_.starts[row], end = rows_.starts[row + 1]; e < end; ++e) {
        choice += (cols[e] - Offset(choice)) & -Offset(costs[e] < best);
        best = costs[e] < best ? costs[e] : best;
        sum += std::abs(costs[e]);
        falls |= cols[e] <= std::exchange(last, cols[e]);
      }
      if (kCheck && (falls || last >= view_.cols)) return false;
      magnitude += sum;
      cheapest_[row] = {best, choice};
      Node& node = rows_.nodes[row] = {best};
      if (best < exit_cost_ && cols_.nodes[choice].mate == kNone) {
        node.mate = choice;
        cols_.nodes[choice].mate = row;
      } else if (best < exit_cost_ || exit_cost_ == kInfinity) {
        free.push_back(row);
      }
    }
    return magnitude < kLargestValue;
  }

  // Raises each free column's dual until some row has it among its best, and matches the free rows
  // that then can be. Only a square problem may. Returns false if a column has no row.
  bool cheapen_free_columns(std::vector<Index>& free) {
    for (Index row = 0; row < view_.rows; ++row) {
      const double least = rows_.nodes[row].dual;
      for (Offset e = rows_.starts[row], end = rows_.starts[row + 1]; e < end; ++e) {
        double& lowest = cols_.nodes[rows_.neighbours[e]].label;
        const double excess = rows_.costs[e] - least;
        lowest = excess < lowest ? excess : lowest;
      }
      count(rows_.starts[row + 1] - rows_.starts[row]);
    }
    for (Node& node : cols_.nodes) {
      if ((node.dual = std::exchange(node.label, kInfinity)) == kInfinity) return false;
    }
    std::erase_if(free, [&](Index row) {
      for (Offset e = rows_.starts[row]; e < rows_.starts[row + 1]; ++e) {
        Node& node = cols_.nodes[rows_.neighbours[e]];
        if (rows_.costs[e] - rows_.nodes[row].dual != node.dual || node.mate != kNone) continue;
        node.mate = row;
        rows_.nodes[row].mate = rows_.neighbours[e];
        return true;
      }
      return false;
    });
    return true;
  }

  // An auction with no ε: exact, and far cheaper than searches while many columns are free. It has
  // no reason to end, so each round must match some of the rows. Leaves the free rows in `bidders`.
  void bid(std::vector<Index>& bidders) {
    std::vector<Index> outbid, left;
    const bool large = entries_ > kEntriesInCache;
    for (int round = 0; !bidders.empty(); ++round) {
      for (std::size_t k = 0; k < bidders.size(); ++k) {
        if (large && k + 12 < bidders.size()) {
          prefetch(rows_.starts + bidders[k + 12]);
          prefetch(&rows_.nodes[bidders[k + 8]]);
          rows_.prefetch_edges(bidders[k + 8]);
          const Index soon = bidders[k + 3];
          for (Offset e = rows_.starts[soon]; e < rows_.starts[soon + 1]; ++e) {
            prefetch(&cols_.nodes[rows_.neighbours[e]]);
          }
        }
        bid(bidders[k], outbid, left);
      }
      const bool stalled = double(outbid.size()) > kStalledShare * double(bidders.size());
      bidders.swap(outbid);
      outbid.clear();
      if (round == kMostRounds || (stalled && round > 0)) break;
    }
    bidders.insert(bidders.begin(), left.begin(), left.end());
    for (const Index row : bidders) rows_.nodes[row].mate = kNone;
  }

  void bid(Index row, std::vector<Index>& outbid, std::vector<Index>& left) {
    const Offset first = rows_.starts[row], last = rows_.starts[row + 1];
    count(last - first);
    double best = exit_cost_, second = kInfinity;
    Offset choice = kNone;
    for (Offset e = first; e < last; ++e) {
      const double value = rows_.costs[e] - cols_.nodes[rows_.neighbours[e]].dual;
      choice += (e - choice) & -Offset(value < best);
      const double larger = best > value ? best : value;
      second = second < larger ? second : larger;
      best = best < value ? best : value;
    }
    if (choice == kNone) {
      rows_.nodes[row].mate = kNone;
      if (best == kInfinity) left.push_back(row);
      return;
    }
    Index col = rows_.neighbours[choice];
    if (second == kInfinity) second = best;
    if (second == best && cols_.nodes[col].mate != kNone) {
      for (col = kNone; col == kNone && ++choice < last;) {
        const Node& node = cols_.nodes[rows_.neighbours[choice]];
        if (node.mate == kNone && rows_.costs[choice] - node.dual == best)
          col = rows_.neighbours[choice];
      }
      if (col == kNone) return left.push_back(row);
    }
    Node& wanted = cols_.nodes[col];
    if (wanted.mate != kNone) outbid.push_back(wanted.mate);
    wanted.dual -= second - best;
    wanted.mate = row;
    rows_.nodes[row].dual = second;
    rows_.nodes[row].mate = col;
  }

  void count(Offset entries) {
    work_ += entries;
    watch_.tick(8 * entries + 8);
  }

  void index_columns() {
    col_starts_.assign(view_.cols + 2, 0);
    col_rows_.resize(entries_);
    col_costs_.resize(entries_);
    for (Offset e = 0; e < entries_; ++e) ++col_starts_[rows_.neighbours[e] + 2];
    std::partial_sum(col_starts_.begin(), col_starts_.end(), col_starts_.begin());
    for (Index row = 0; row < view_.rows; ++row) {
      for (Offset e = rows_.starts[row]; e < rows_.starts[row + 1]; ++e) {
        const Offset soon = col_starts_[rows_.neighbours[std::min(e + 24, entries_ - 1)] + 1];
        prefetch(col_rows_.data() + soon);
        prefetch(col_costs_.data() + soon);
        const Offset place = col_starts_[rows_.neighbours[e] + 1]++;
        col_rows_[place] = row;
        col_costs_[place] = rows_.costs[e];
      }
      count(rows_.starts[row + 1] - rows_.starts[row]);
    }
    cols_.starts = col_starts_.data();
    cols_.neighbours = col_rows_.data();
    cols_.costs = col_costs_.data();
    for (Index col = 0; col < view_.cols; ++col) {
      if (cols_.nodes[col].mate == kNone) free_cols_.push_back(col);
    }
  }

  // Brings a node of the side's least label to the front, and returns that label.
  double peek(Side& from, const Side& to) {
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
  void expand(Side& from, Side& to) {
    const Index node = from.level_nodes[from.next++];
    const double offset = from.level - from.nodes[node].dual;
    const Offset last = from.starts[node + 1];
    count(last - from.starts[node]);
    if (kForward && offset + exit_cost_ < shortest_) {
      shortest_ = std::max(offset + exit_cost_, from.level);
      meeting_col_ = from.nodes[node].mate;
      leaver_ = node;
    }
    for (Offset first = from.starts[node]; first < last; first += 64) {
      std::uint64_t closer = 0;  // gathered without branches, so that the reads overlap
      for (Offset e = first; e < std::min(last, first + 64); ++e) {
        const Node& other = to.nodes[from.neighbours[e]];
        const double limit = other.label < shortest_ ? other.label : shortest_;
        closer |= std::uint64_t(from.costs[e] - other.dual + offset < limit) << (e - first);
      }
      for (; closer; closer &= closer - 1) {
        const Offset e = first + std::countr_zero(closer);
        const Index index = from.neighbours[e];
        const double label = std::max(from.costs[e] - to.nodes[index].dual + offset, from.level);
        relabel<kForward>(from, to, node, index, label);
      }
    }
  }

  template <bool kForward>
  void relabel(Side& from, Side& to, Index parent, Index index, double label) {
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
    from.heap.push(label, node.mate);
  }

  bool augment(Index root) {
    for (Side* side : {&rows_, &cols_}) {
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
    if (!two_way_ && square() && long_steps_ > view_.rows / 20 &&
        steps * free_count_ > view_.rows / 2) {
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
  static void settle(Side& from, Side& to, double radius) {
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
  static void flip_half(Side& own, Side& other, Index index) {
    while (index != kNone) {
      const Index parent = own.nodes[index].mate = own.nodes[index].parent;
      index = std::exchange(other.nodes[parent].mate, index);
    }
  }

  double cost_of(Index row, Index col) const {
    Offset e = rows_.starts[row];
    while (rows_.neighbours[e] != col) ++e;
    return rows_.costs[e];
  }

  TwoWayAnswer answer(bool finished, const TwoWayArrays out) const {
    const Index* const old_rows = renumbered_ ? renumbered_->old_rows.data() : nullptr;
    const Index* const old_cols = renumbered_ ? renumbered_->old_cols.data() : nullptr;
    const double exit_cost = exit_cost_;
    const double passes = double(work_) / double(entries_);
    Largest largest{exit_cost < kInfinity ? exit_cost : 0};
    for (Index col = 0; col < view_.cols; ++col) {
      largest.add(out.col_duals[old_cols ? old_cols[col] : col] = cols_.nodes[col].dual);
    }
    if (!finished) return {TwoWayAnswer::guessed, passes};
    Smallest smallest;
    Index pairs = 0;
    for (Index row = 0; row < view_.rows; ++row) {
      const Index col = rows_.nodes[row].mate, given = old_rows ? old_rows[row] : row;
      const double best = cheapest_[row].cost;
      smallest.add(best);
      if (best < exit_cost) largest.add(best);
      if (col == kNone) {
        out.col_of[given] = kNone;
        out.cost_of[given] = out.row_duals[given] = 0;
        continue;
      }
      double cost = best;
      if (col != cheapest_[row].col) {
        cost = cost_of(row, col);
        largest.add(cost);
        smallest.add(cost);
      }
      const double dual = cost - cols_.nodes[col].dual;
      out.col_of[given] = old_cols ? old_cols[col] : col;
      out.cost_of[given] = cost;
      out.row_duals[given] = exit_cost < kInfinity ? std::min(dual - exit_cost, 0.0) : dual;
      ++pairs;
    }
    if (!precise(largest.value(), smallest.value(), out.cost_of))
      return {TwoWayAnswer::guessed, passes};
    Total total;
    for (Index row = 0; row < view_.rows; ++row) total.add(out.cost_of[row]);
    return {TwoWayAnswer::solved, passes, pairs, total};
  }

  bool precise(double largest, double smallest, const double* chosen) const {
    const bool integral = is_integer(view_.dtype);
    if (integral && exit_cost_ != std::floor(exit_cost_)) return false;
    std::vector<double> sample;
    if (!integral && smallest < largest / kMostOverOrdinary) {
      sample.assign(chosen, chosen + view_.rows);
      for (Index row = 0; row < view_.rows; ++row) sample.push_back(cheapest_[row].cost);
    }
    return precise_enough(largest, integral, sample);
  }

  struct Pair {
    double cost;
    Index col;
  };

  static constexpr Index kMostRowsInCache = 8000;  // and where the two solvers tie on random graphs
  static constexpr Offset kMostPasses = 40;        // beyond this, ε-scaling is the quicker way on
  static constexpr int kMostRounds = 16;           // of bids; later ones match too few rows to pay
  static constexpr double kStalledShare = 0.99;    // of a round's bidders, still free after it
  static constexpr Offset kEntriesInCache = 50'000;

  const SparseView view_;
  const double exit_cost_;
  Watch& watch_;
  const Offset entries_;
  Side rows_, cols_;
  LargeVector<double> widened_, col_costs_;
  LargeVector<Offset> col_starts_;
  LargeVector<Index> col_rows_;
  std::optional<Renumbered> renumbered_;
  std::unique_ptr<Pair[]> cheapest_;  // of each row
  std::vector<Index> free_cols_;
  Offset work_ = 0, free_count_ = 0, long_steps_ = 0;
  bool two_way_ = false;

  // The best path found yet runs through this column, unless it ends with a row that leaves.
  double shortest_ = kInfinity;
  Index meeting_col_ = kNone, leaver_ = kNone;
};

}  // namespace

TwoWayAnswer solve_two_way(const SparseView& view, double exit_cost, Watch& watch,
                           const TwoWayArrays& out) {
  return TwoWay(view, exit_cost, watch).solve(out);
}

}  // namespace bpmatch
