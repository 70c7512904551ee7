#include "costs/sift.hpp"

#include <numeric>

#include "costs/shortlist.hpp"
#include "numbers/wide.hpp"
#include "simd/scan.hpp"

namespace bpmatch {
namespace {

template <class V>
class ColumnLeaders {
 public:
  ColumnLeaders(Index cols, Index depth)
      : depth_(depth),
        leaders_(Offset(cols) * depth, {kNone, kNone, infinity<V>()}),
        cuts_(cols, infinity<V>()),
        zeros_(cols),
        closer_(cols + simd::kGroups) {}

  void offer(Index i, const Row<V>& row, const V& price) {
    if constexpr (std::is_same_v<V, double>) {
      if (!row.cols) {
        const Index count = BPMATCH_DISPATCH(pick_closer)(
            row.costs, zeros_.data(), cuts_.data(), row.size, price, kInfinity, closer_.data());
        for (Index k = 0; k < count; ++k) offer({i, closer_[k], row.costs[closer_[k]] + price});
        return;
      }
    }
    const V forbidden = infinity<V>();
    for (Index k = 0; k < row.size; ++k) {
      if (row.costs[k] != forbidden) offer({i, row.col(k), row.costs[k] + price});
    }
  }

  std::vector<Pick<V>> picks() && {
    std::erase_if(leaders_, [](const Pick<V>& pick) { return pick.row == kNone; });
    return std::move(leaders_);
  }

 private:
  void offer(const Pick<V>& pick) {
    if (!(pick.value < cuts_[pick.col])) return;
    Pick<V>* list = &leaders_[Offset(pick.col) * depth_];
    Index place = depth_ - 1;
    for (; place > 0 && pick.value < list[place - 1].value; --place) list[place] = list[place - 1];
    list[place] = pick;
    cuts_[pick.col] = list[depth_ - 1].value;
  }

  const Index depth_;
  std::vector<Pick<V>> leaders_;
  std::vector<V> cuts_, zeros_;
  std::vector<Index> closer_;
};

}  // namespace

template <class V>
Sifted<V> sift(const Source<V>& source, const V* row_prices, const V* col_prices, Index per_row,
               Index per_col, Watch& watch) {
  // Taken in order, the rows of a sorted matrix would each displace every column's leader.
  constexpr Index kSweeps = 16;
  constexpr Index kFirstRows[kSweeps] = {0, 8, 4, 12, 2, 10, 6, 14, 1, 9, 5, 13, 3, 11, 7, 15};
  Sifted<V> found;
  ColumnLeaders<V> leaders(source.cols, per_col);
  Scratch<V> scratch;
  std::vector<Index> cols(per_row);
  std::vector<V> costs(per_row);
  for (const Index first : kFirstRows) {
    for (Index i = first; i < source.rows; i += kSweeps) {
      const Row<V> row = source.row(i, scratch);
      Shortlist<V> list{cols.data(), costs.data(), per_row, 0, V{}};
      shortlist(row, col_prices, source.tie_start(i, row.size), scratch, list);
      for (Index k = 0; k < list.size; ++k) {
        found.of_rows.push_back({i, cols[k], costs[k] + col_prices[cols[k]]});
      }
      leaders.offer(i, row, row_prices[i]);
      watch.tick(row.size);
    }
  }
  found.of_cols = std::move(leaders).picks();
  return found;
}

template Sifted<double> sift(const Source<double>&, const double*, const double*, Index, Index,
                             Watch&);
template Sifted<Int128> sift(const Source<Int128>&, const Int128*, const Int128*, Index, Index,
                             Watch&);
template Sifted<BigInt> sift(const Source<BigInt>&, const BigInt*, const BigInt*, Index, Index,
                             Watch&);
namespace {

// A different order of the partners for each node, so that tied nodes do not keep the same ones.
std::uint64_t scramble(Index node, Index partner) {
  std::uint64_t bits = std::uint64_t(node) << 32 | std::uint32_t(partner);
  for (int round = 0; round < 2; ++round) bits = (bits ^ bits >> 32) * 0x9e3779b97f4a7c15;
  return bits;
}

}  // namespace

std::vector<Offset> best_of_each(std::span<const Index> nodes, const Index* partners,
                                 const double* scores, Index depth) {
  if (nodes.empty()) return {};
  const auto [least, most] = std::ranges::minmax(nodes);
  std::vector<Offset> ends(most - least + 2), order(nodes.size()), kept;
  for (const Index node : nodes) ++ends[node - least + 1];
  std::partial_sum(ends.begin(), ends.end(), ends.begin());
  for (std::size_t k = 0; k < nodes.size(); ++k) order[ends[nodes[k] - least]++] = Offset(k);

  const auto better = [&](Offset a, Offset b) {
    if (scores[a] != scores[b]) return scores[a] < scores[b];
    return scramble(nodes[a], partners[a]) < scramble(nodes[b], partners[b]);
  };
  auto first = order.begin();
  for (const Offset end : ends) {
    const auto last = order.begin() + end, cut = first + std::min<Offset>(depth, last - first);
    std::nth_element(first, cut, last, better);
    kept.insert(kept.end(), first, cut);
    first = last;
  }
  return kept;
}

}  // namespace bpmatch
