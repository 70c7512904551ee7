#include "bp/exact_sums.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace bpmatch {
namespace {

struct Component {
  Index nodes[2] = {};  // rows and columns
  Offset pairs = 0;
  Offset first = kNone;  // of its choices, if it is small enough

  int small_side() const { return nodes[1] < nodes[0]; }
  double work() const {
    return std::ldexp(double(pairs + nodes[1 - small_side()]), nodes[small_side()]);
  }
};

// A pair, as the node of its component's longer side sees it.
struct Choice {
  Index chooser, taken;
  Offset place;
};

// Calls visit(row, column, place) for the pairs of non-zero weight in the wanted rows.
template <class Wanted, class Visit>
void for_weighted_pairs(const PairWeights& weights, Watch& watch, Wanted wanted, Visit visit) {
  for (Index i = 0; i < Index(weights.rows_alone.size()); ++i) {
    if (!wanted(i)) continue;
    const Offset first = weights.starts[i], end = weights.starts[i + 1];
    for (Offset k = first; k < end; ++k) {
      if (weights.pairs[k] > 0) visit(i, weights.cols ? weights.cols[k] : Index(k - first), k);
    }
    watch.tick(end - first + 1);
  }
}

// The components, each at the index of one of its nodes. Also gives that index for every row.
std::vector<Component> components_of(const PairWeights& weights, std::vector<Index>& parent,
                                     Watch& watch) {
  const Index rows = Index(weights.rows_alone.size());
  parent.resize(rows + weights.cols_alone.size());
  std::iota(parent.begin(), parent.end(), 0);
  const auto root = [&](Index node) {
    while (parent[node] != node) node = parent[node] = parent[parent[node]];
    return node;
  };
  std::vector<Index> degree(rows);
  Index apart = Index(weights.cols_alone.size());  // sets of columns
  const auto needs_walk = [&](Index i) {
    if (apart != 1) return true;
    degree[i] = Index(std::count_if(weights.pairs + weights.starts[i],
                                    weights.pairs + weights.starts[i + 1],
                                    [](double weight) { return weight > 0; }));
    if (degree[i] > 0) parent[std::max(i, root(rows))] = std::min(i, root(rows));
    watch.tick(weights.starts[i + 1] - weights.starts[i] + 1);
    return false;
  };
  for_weighted_pairs(weights, watch, needs_walk, [&](Index i, Index j, Offset) {
    const bool first = degree[i]++ == 0;
    if (parent[i] == parent[rows + j]) return;
    const Index a = root(i), b = root(rows + j);
    apart -= !first && a != b;
    parent[std::max(a, b)] = std::min(a, b);
  });
  std::vector<Component> components(rows);  // a root is its lowest node, so a row if it has a pair
  for (Index node = 0; node < Index(parent.size()); ++node) {
    if ((parent[node] = root(node)) >= rows) continue;
    ++components[parent[node]].nodes[node >= rows];
    if (node < rows) components[parent[node]].pairs += degree[node];
  }
  return components;
}

class SubsetSums {
 public:
  void run(const PairWeights& weights, int small_side, std::span<Choice> choices,
           double* probabilities) {
    const auto taken_alone = small_side ? weights.cols_alone : weights.rows_alone;
    const auto chooser_alone = small_side ? weights.rows_alone : weights.cols_alone;
    number(choices);
    const std::size_t sets = std::size_t{1} << small_.size(), turns = turns_.size() - 1;

    after_.resize((turns + 1) * sets);
    double* const last = &after_[turns * sets];
    last[sets - 1] = 1;
    for (std::size_t node = 0, bit = 1; bit < sets; ++node, bit *= 2) {
      scale(last + sets - bit, taken_alone[small_[node]], bit, last + sets - 2 * bit);
    }
    for (std::size_t t = turns; t-- > 0;) {
      double* const now = &after_[t * sets];
      const double* const next = now + sets;
      scale(next, chooser_alone[choices[turns_[t]].chooser], sets, now);
      for (std::size_t k = turns_[t]; k < turns_[t + 1]; ++k) {
        const double weight = weights.pairs[choices[k].place];
        for_sets_without(choices[k].taken, sets, [&](std::size_t set, std::size_t with) {
          now[set] += weight * next[with];
        });
      }
      flush(now, sets);
    }

    before_.assign(sets, 0);
    before_[0] = 1;
    ahead_.resize(sets);
    for (std::size_t t = 0; t < turns; ++t) {
      const double* const next = &after_[(t + 1) * sets];
      scale(before_.data(), chooser_alone[choices[turns_[t]].chooser], sets, ahead_.data());
      for (std::size_t k = turns_[t]; k < turns_[t + 1]; ++k) {
        const double weight = weights.pairs[choices[k].place];
        double sum = 0;
        for_sets_without(choices[k].taken, sets, [&](std::size_t set, std::size_t with) {
          sum += before_[set] * next[with];
          ahead_[with] += weight * before_[set];
        });
        probabilities[k] = std::min(sum * weight / after_[0], 1.0);
      }
      flush(ahead_.data(), sets);
      before_.swap(ahead_);
    }
  }

 private:
  // Groups the choices into turns, and renumbers what they take from 0.
  void number(std::span<Choice> choices) {
    std::ranges::sort(choices, {}, [](const Choice& c) { return std::pair(c.chooser, c.taken); });
    small_.clear();
    turns_.clear();
    for (std::size_t k = 0; k < choices.size(); ++k) {
      if (k == 0 || choices[k].chooser != choices[k - 1].chooser) turns_.push_back(k);
      const auto node = std::size_t(std::ranges::find(small_, choices[k].taken) - small_.begin());
      if (node == small_.size()) small_.push_back(choices[k].taken);
      choices[k].taken = Index(node);
    }
    turns_.push_back(choices.size());
  }

  template <class Visit>
  static void for_sets_without(Index node, std::size_t sets, Visit visit) {
    const std::size_t bit = std::size_t{1} << node;
    for (std::size_t high = 0; high < sets; high += 2 * bit) {
      for (std::size_t set = high; set < high + bit; ++set) visit(set, set + bit);
    }
  }

  static void scale(const double* from, double factor, std::size_t count, double* to) {
    for (std::size_t k = 0; k < count; ++k) to[k] = factor * from[k];
  }

  // Keeps products out of the subnormal range, where they are slow.
  static void flush(double* sums, std::size_t count) {
    for (std::size_t k = 0; k < count; ++k) sums[k] = sums[k] < 1e-150 ? 0 : sums[k];
  }

  std::vector<Index> small_;
  std::vector<std::size_t> turns_;
  std::vector<double> after_, before_, ahead_;
};

}  // namespace

ExactSums sum_exactly(const PairWeights& weights, double most_work, Team& team, Watch& watch) {
  constexpr double kWorkPerTask = 1 << 17;  // about 0.1 ms, which outweighs handing it out
  std::vector<Index> root_of, small, tasks{0};
  std::vector<Component> components = components_of(weights, root_of, watch);
  ExactSums found;
  Offset count = 0;
  double work = 0;
  for (Index root = 0; root < Index(components.size()); ++root) {
    Component& component = components[root];
    if (component.pairs == 0) continue;
    if (component.work() > most_work) {
      found.whole = false;
      continue;
    }
    component.first = count += component.pairs;  // falls to its place as the choices come in
    if (work >= kWorkPerTask) {
      tasks.push_back(Index(small.size()));
      work = 0;
    }
    work += component.work();
    small.push_back(root);
  }
  tasks.push_back(Index(small.size()));

  std::vector<Choice> choices(count);
  for_weighted_pairs(
      weights, watch, [&](Index i) { return components[root_of[i]].first != kNone; },
      [&](Index i, Index j, Offset place) {
        Component& component = components[root_of[i]];
        choices[--component.first] =
            component.small_side() ? Choice{i, j, place} : Choice{j, i, place};
      });
  found.probabilities.resize(count);
  std::vector<SubsetSums> sums(team.size());
  team.run(Index(tasks.size() - 1), [&](Index task, int worker) {
    for (Index k = tasks[task]; k < tasks[task + 1]; ++k) {
      const Component& component = components[small[k]];
      sums[worker].run(weights, component.small_side(),
                       std::span(choices).subspan(component.first, component.pairs),
                       &found.probabilities[component.first]);
    }
    if (worker == 0) watch.look();
  });
  found.places.resize(count);
  std::ranges::transform(choices, found.places.begin(), &Choice::place);
  return found;
}

}  // namespace bpmatch
