#include "blossom/pricing.hpp"

namespace bpmatch::blossom {
namespace {

constexpr std::size_t kBatchRows = 16;

class RowSearch {
 public:
  RowSearch(const Source<double>& source, const Question& question)
      : source_(source), question_(question), family_(question.family) {
    for (const Index v : family_.order()) lined_prices_.push_back(question.prices[v]);
  }

  void run(std::span<const Index> rows, std::vector<Edge<double>>& edges) {
    const Index capacity = std::min(question_.most + kTightPairs, source_.cols);
    cols_.resize(rows.size() * capacity);
    costs_.resize(cols_.size());
    lists_.clear();
    for (std::size_t k = 0; k < cols_.size(); k += capacity) {
      lists_.push_back({&cols_[k], &costs_[k], capacity, 0, 0});
    }
    source_.scan(rows, shared_prices(rows), scratch_, lists_.data());
    for (std::size_t k = 0; k < rows.size(); ++k) {
      const Shortlist<double>& list = lists_[k];
      Finds finds(question_, rows[k]);
      for (Index e = 0; e < list.size; ++e) finds.offer(list.cols[e], list.costs[e]);
      if (!finds.empty()) {
        for (Index e = 0; e < list.size; ++e) {
          if (list.cols[e] != rows[k]) edges.push_back({rows[k], list.cols[e], list.costs[e]});
        }
      } else if (list.bound < finds.cutoff()) {
        read_whole(rows[k], finds);
        finds.append_to(edges);
      }
    }
  }

 private:
  // Room in a shortlist for the row itself, and for its partner and neighbours in a cycle.
  static constexpr Index kTightPairs = 4;

  // Calls visit(place, relief) outwards from the places first to last, which it leaves out.
  template <class Visit>
  void outwards(Index first, Index last, Index blossom, Visit&& visit) const {
    for (Index p = last + 1, b = blossom; p < source_.cols; ++p) {
      b = std::max(b, family_.around(p - 1, p));
      visit(p, question_.reliefs[b]);
    }
    for (Index p = first - 1, b = blossom; p >= 0; --p) {
      b = std::max(b, family_.around(p, p + 1));
      visit(p, question_.reliefs[b]);
    }
  }

  // The prices, with the relief of the blossoms that hold all of these rows.
  const double* shared_prices(std::span<const Index> rows) {
    const Index first = family_.place(rows.front()), last = family_.place(rows.back());
    const Index blossom = first < last ? family_.around(first, last) : family_.whole();
    if (blossom == family_.whole()) return question_.prices.data();
    prices_.resize(source_.cols);
    const auto set = [&](Index p, double relief) {
      prices_[family_.order()[p]] = lined_prices_[p] + relief;
    };
    for (Index p = first; p <= last; ++p) set(p, question_.reliefs[blossom]);
    outwards(first, last, blossom, set);
    return prices_.data();
  }

  void read_whole(Index row, Finds& finds) {
    const double* costs = source_.row(row, scratch_).costs;
    const Index* order = family_.order().data();
    outwards(family_.place(row), family_.place(row), 0, [&](Index p, double relief) {
      const double cost = costs[order[p]];
      if (cost + lined_prices_[p] + relief < finds.cutoff()) finds.offer(order[p], cost);
    });
  }

  const Source<double>& source_;
  const Question& question_;
  const Family& family_;
  Scratch<double> scratch_;
  std::vector<double> lined_prices_, prices_, costs_;
  std::vector<Index> cols_;
  std::vector<Shortlist<double>> lists_;
};

}  // namespace

void Finds::weigh(Index col, double cost, double plain) {
  const double value = plain + question_.reliefs[question_.family.around_pair(row_, col)];
  if (!(value < cutoff_) || !question_.confirm({row_, col, cost})) return;
  best_.push_back({value, cost, col});
  std::ranges::push_heap(best_);
  if (Index(best_.size()) > question_.most) {
    std::ranges::pop_heap(best_);
    best_.pop_back();
  }
  if (Index(best_.size()) == question_.most) cutoff_ = best_.front().value;
}

std::vector<Edge<double>> in_batches(const Question& question, Team& team, const Batch& search) {
  std::vector<Index> rows;
  for (const Index v : question.family.order()) {
    if (question.limits[v] > -kInfinity) rows.push_back(v);
  }
  std::vector<std::vector<Edge<double>>> found((rows.size() + kBatchRows - 1) / kBatchRows);
  team.run(Index(found.size()), [&](Index task, int worker) {
    const std::size_t first = task * kBatchRows;
    search({&rows[first], std::min(kBatchRows, rows.size() - first)}, worker, found[task]);
  });
  std::vector<Edge<double>> edges;
  for (const auto& some : found) edges.insert(edges.end(), some.begin(), some.end());
  return edges;
}

std::vector<Edge<double>> price_rows(const Source<double>& source, const Question& question,
                                     Team& team, Watch& watch) {
  std::vector<RowSearch> searches(team.size(), RowSearch(source, question));
  return in_batches(question, team, [&](std::span<const Index> rows, int worker, auto& edges) {
    searches[worker].run(rows, edges);
    if (worker == 0) watch.tick(source.scan_work() * Offset(rows.size()));
  });
}

}  // namespace bpmatch::blossom
