#include "costs/duplicates.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstring>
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
  if (m.col_step == 1) {
    return !std::memcmp(m.data + a * m.row_step, m.data + b * m.row_step, m.cols * sizeof(Bits));
  }
  Bits differences = 0;
  for (Index j = 0; j < m.cols; ++j) differences |= m(a, j) ^ m(b, j);
  return differences == 0;
}

// Estimates the number of columns that equal a sample column, itself included. The sample is the
// first column after `col` whose entry in this row differs: a value that fills the row, such as a
// cap, marks columns for which no rows compete.
//
// The columns that match the sample in this row are then tested on further rows. Each row tests one
// of them, and is read for the others only if that one fails.
template <class Bits>
Index estimate_class_size(const BitMatrix<Bits>& m, Index row, Index col) {
  constexpr Index kMaxRowsRead = 200;        // each one costs a cache miss
  const Offset window = 2 * Offset(m.rows);  // in a very wide matrix, only so many columns are read
  const Bits usual = m(row, col);
  for (Offset steps = 0; m(row, col) == usual; col = col + 1 < m.cols ? col + 1 : 0) {
    if (++steps > window) return 1;
  }
  std::vector<Index> matches;
  for (Index j = Index(std::max<Offset>(col - window, 0)); j < m.cols && j < col + window; ++j) {
    if (m(row, j) == m(row, col) && j != col) matches.push_back(j);
  }
  for (Index i = 0; i < m.rows && !matches.empty(); i += m.rows / kMaxRowsRead + 1) {
    const Bits own = m(i, col);
    if (m(i, matches[std::size_t(i) * 7919 % matches.size()]) == own) continue;
    std::erase_if(matches, [&](Index j) { return m(i, j) != own; });
  }
  if (matches.empty() || !same_rows(m.transposed(), col, matches[matches.size() / 2])) return 1;
  return Index(matches.size()) + 1;
}

// The share of a side's nodes that are distinct is the mean of 1 / (the size of a node's class).
// This estimates it for both sides, from a few nodes each.
template <class Bits>
bool sample_suggests(const BitMatrix<Bits>& m, double reduction) {
  constexpr int kSamples = 6;
  constexpr double kMaxSamplingError = 2;  // the factor by which so few samples may be wrong
  double rows = 0, cols = 0;
  bool any = false;
  for (int k = 0; k < kSamples; ++k) {
    const double place = std::fmod(0.3 + 0.382 * k, 1.0);  // golden-ratio steps spread evenly
    const Index row = Index(place * m.rows), col = Index(place * m.cols);
    const Index of_row = estimate_class_size(m.transposed(), col, row),
                of_col = estimate_class_size(m, row, col);
    rows += 1.0 / of_row / kSamples;
    cols += 1.0 / of_col / kSamples;
    any |= of_row > 1 || of_col > 1;
    if (k == 1 && !any) return false;  // as in most matrices
    if (rows * cols * reduction > kMaxSamplingError) return false;
  }
  return true;
}

template <class Bits>
std::uint64_t hash_of_row(const BitMatrix<Bits>& m, Index i) {
  constexpr int kChains = 8;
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
  explicit ColumnClasses(Index cols) : firsts(cols), members_(cols - 1) {
    std::iota(members_.begin(), members_.end(), 1);
  }

  Index count() const { return Index(firsts.size() - members_.size()); }

  void split_by(const BitMatrix<Bits>& m, Index i) {
    split_off_.clear();
    Bits differences = 0;
    for (const Index j : members_) differences |= m(i, j) ^ m(i, firsts[j]);
    if (differences == 0) return;
    for (const Index j : members_) {
      if (m(i, j) != m(i, firsts[j])) split_off_.push_back({{firsts[j], m(i, j)}, j});
    }
    std::sort(split_off_.begin(), split_off_.end());
    for (std::size_t k = 0; k < split_off_.size(); ++k) {
      const bool same_class = k > 0 && split_off_[k].first == split_off_[k - 1].first;
      firsts[split_off_[k].second] =
          same_class ? firsts[split_off_[k - 1].second] : split_off_[k].second;
    }
    std::erase_if(members_, [&](Index j) { return firsts[j] == j; });
  }

  std::vector<Index> firsts;

 private:
  std::vector<Index> members_;  // the columns that are not the first of their class
  std::vector<std::pair<std::pair<Index, Bits>, Index>> split_off_;  // by class and entry
};

template <class Bits>
std::optional<Duplicates> duplicates_in(const BitMatrix<Bits>& m, double reduction,
                                        Monitor& monitor) {
  std::vector<Index> rows(m.rows);
  ColumnClasses<Bits> cols(m.cols);
  // A row is first looked up by a hash of its first entries. That mostly finds its equal, and the
  // row is then read only once, for the comparison.
  constexpr Index kPrefixLength = 64;
  BitMatrix<Bits> prefixes = m;
  prefixes.cols = std::min(m.cols, kPrefixLength);
  std::unordered_map<std::uint64_t, Index> by_prefix, by_hash;
  double distinct = 0;
  for (Index i = 0; i < m.rows; ++i) {
    monitor.tick(m.cols);
    rows[i] = by_prefix.try_emplace(hash_of_row(prefixes, i), i).first->second;
    if (rows[i] != i) {
      if (same_rows(m, rows[i], i)) continue;
      rows[i] = by_hash.try_emplace(hash_of_row(m, i), i).first->second;
      if (rows[i] != i && same_rows(m, rows[i], i)) continue;
    }
    rows[i] = i;
    cols.split_by(m, i);
    if (++distinct * cols.count() * reduction > double(m.rows) * m.cols) return {};
  }
  return Duplicates{std::move(rows), std::move(cols.firsts)};
}

// Calls use(matrix) with the entries as bits.
template <class Use>
auto with_bits(const DenseView& v, Use&& use) {
  return visit_bits(size_of(v.dtype), v.data, [&]<class Bits>(const Bits* data) {
    return use(BitMatrix<Bits>{data, v.rows, v.cols, v.row_step, v.col_step});
  });
}

}  // namespace

bool may_have_duplicates(const DenseView& view, double reduction) {
  if (view.rows == 0 || view.cols == 0) return false;
  return with_bits(view, [&](const auto& m) { return sample_suggests(m, reduction); });
}

std::optional<Duplicates> find_duplicates(const DenseView& view, double reduction,
                                          Monitor& monitor) {
  if (view.rows == 0 || view.cols == 0) return {};
  const bool by_column = std::abs(view.row_step) < std::abs(view.col_step);
  std::optional<Duplicates> found =
      with_bits(by_column ? view.transposed() : view,
                [&](const auto& m) { return duplicates_in(m, reduction, monitor); });
  if (found && by_column) found->rows.swap(found->cols);
  return found;
}

}  // namespace bpmatch
