#include "costs/copies.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <numeric>
#include <unordered_map>

namespace bpmatch {
namespace {

template <class Bits>
struct BitMatrix {
  const Bits* data;
  Index rows, cols;
  Offset row_step, col_step;

  Bits operator()(Index i, Index j) const { return data[i * row_step + j * col_step]; }
  BitMatrix transposed() const { return {data, cols, rows, col_step, row_step}; }
};

template <class Bits>
bool same_rows(const BitMatrix<Bits>& m, Index a, Index b) {
  Bits differences = 0;
  for (Index j = 0; j < m.cols; ++j) differences |= m(a, j) ^ m(b, j);
  return differences == 0;
}

// About how many columns equal one that stands out in this row, itself included: the next after
// `col` with another entry. Rows do not compete for the columns that they all find alike.
// Each of some rows tests one suspect, and is read further only if it clears that one.
template <class Bits>
Index count_copies(const BitMatrix<Bits>& m, Index row, Index col) {
  constexpr Index kMostRows = 200;          // each costs a miss in the cache
  const Offset reach = 2 * Offset(m.rows);  // in a very wide matrix, copies beyond are not seen
  const Bits usual = m(row, col);
  for (Offset steps = 0; m(row, col) == usual; col = col + 1 < m.cols ? col + 1 : 0) {
    if (++steps > reach) return 1;
  }
  std::vector<Index> suspects;
  for (Index j = Index(std::max<Offset>(col - reach, 0)); j < m.cols && j < col + reach; ++j) {
    if (m(row, j) == m(row, col) && j != col) suspects.push_back(j);
  }
  for (Index i = 0; i < m.rows && !suspects.empty(); i += m.rows / kMostRows + 1) {
    const Bits own = m(i, col);
    if (m(i, suspects[std::size_t(i) * 7919 % suspects.size()]) == own) continue;
    std::erase_if(suspects, [&](Index j) { return m(i, j) != own; });
  }
  if (suspects.empty() || !same_rows(m.transposed(), col, suspects[suspects.size() / 2])) return 1;
  return Index(suspects.size()) + 1;
}

// The share of a side that is distinct is the mean of one over its nodes' numbers of copies.
template <class Bits>
bool may_shrink(const BitMatrix<Bits>& m, double shrinkage) {
  constexpr int kSamples = 6;
  constexpr double kDoubt = 2;
  double rows = 0, cols = 0;
  bool any = false;
  for (int k = 0; k < kSamples; ++k) {
    const double place = std::fmod(0.3 + 0.382 * k, 1.0);  // evenly spread at any count
    const Index row = Index(place * m.rows), col = Index(place * m.cols);
    const Index of_row = count_copies(m.transposed(), col, row), of_col = count_copies(m, row, col);
    rows += 1.0 / of_row / kSamples;
    cols += 1.0 / of_col / kSamples;
    any |= of_row > 1 || of_col > 1;
    if (k == 1 && !any) return false;  // as in most matrices
    if (rows * cols * shrinkage > kDoubt) return false;
  }
  return true;
}

template <class Bits>
std::uint64_t hash_of_row(const BitMatrix<Bits>& m, Index i) {
  constexpr int kChains = 4;
  std::uint64_t chains[kChains] = {}, hash = 0;
  const auto mix = [](std::uint64_t& into, std::uint64_t bits) {
    into = std::rotl(into ^ bits, 29) * 0x9e3779b97f4a7c15;
  };
  Index j = 0;
  for (; j + kChains <= m.cols; j += kChains) {
    for (int k = 0; k < kChains; ++k) mix(chains[k], m(i, j + k));
  }
  for (; j < m.cols; ++j) mix(hash, m(i, j));
  for (const std::uint64_t chain : chains) mix(hash, chain);
  return hash;
}

// The classes of columns that agree on all the rows so far.
template <class Bits>
class ColumnClasses {
 public:
  explicit ColumnClasses(Index cols) : firsts(cols), followers_(cols - 1) {
    std::iota(followers_.begin(), followers_.end(), 1);
  }

  Index count() const { return Index(firsts.size() - followers_.size()); }

  void split_by(const BitMatrix<Bits>& m, Index i) {
    leavers_.clear();
    Bits differences = 0;
    for (const Index j : followers_) differences |= m(i, j) ^ m(i, firsts[j]);
    if (differences == 0) return;
    for (const Index j : followers_) {
      if (m(i, j) != m(i, firsts[j])) leavers_.push_back({{firsts[j], m(i, j)}, j});
    }
    std::sort(leavers_.begin(), leavers_.end());
    for (std::size_t k = 0; k < leavers_.size(); ++k) {
      const bool follows = k > 0 && leavers_[k].first == leavers_[k - 1].first;
      firsts[leavers_[k].second] = follows ? firsts[leavers_[k - 1].second] : leavers_[k].second;
    }
    std::erase_if(followers_, [&](Index j) { return firsts[j] == j; });
  }

  std::vector<Index> firsts;

 private:
  std::vector<Index> followers_;  // the columns that are not the first of their class
  std::vector<std::pair<std::pair<Index, Bits>, Index>> leavers_;  // by class and entry
};

template <class Bits>
std::optional<Copies> copies_in(const BitMatrix<Bits>& m, double shrinkage, Watch& watch) {
  std::vector<Index> rows(m.rows);
  ColumnClasses<Bits> cols(m.cols);
  std::unordered_map<std::uint64_t, Index> by_hash;
  double distinct = 0;
  for (Index i = 0; i < m.rows; ++i) {
    watch.tick(m.cols);
    rows[i] = by_hash.try_emplace(hash_of_row(m, i), i).first->second;
    if (rows[i] != i && same_rows(m, rows[i], i)) continue;
    rows[i] = i;
    cols.split_by(m, i);
    if (++distinct * cols.count() * shrinkage > double(m.rows) * m.cols) return {};
  }
  return Copies{std::move(rows), std::move(cols.firsts)};
}

// Calls use(matrix) with the entries as bits.
template <class Use>
auto with_bits(const DenseView& v, Use&& use) {
  return visit_bits(size_of(v.dtype), v.data, [&]<class Bits>(const Bits* data) {
    return use(BitMatrix<Bits>{data, v.rows, v.cols, v.row_step, v.col_step});
  });
}

}  // namespace

bool may_have_copies(const DenseView& view, double shrinkage) {
  if (view.rows == 0 || view.cols == 0) return false;
  return with_bits(view, [&](const auto& m) { return may_shrink(m, shrinkage); });
}

std::optional<Copies> find_copies(const DenseView& view, double shrinkage, Watch& watch) {
  if (view.rows == 0 || view.cols == 0) return {};
  const bool turn = std::abs(view.row_step) < std::abs(view.col_step);
  std::optional<Copies> found = with_bits(turn ? view.transposed() : view, [&](const auto& m) {
    return copies_in(m, shrinkage, watch);
  });
  if (found && turn) found->rows.swap(found->cols);
  return found;
}

}  // namespace bpmatch
