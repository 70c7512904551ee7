#include "costs/dense.hpp"

#include "runtime/prefetch.hpp"
#include "simd/scan.hpp"

namespace bpmatch {
namespace {

constexpr Offset kMostBlockEntries = 1 << 17;   // about the size of the second-level cache
constexpr Offset kMostCopiedEntries = 1 << 26;  // 512 MB, and under half a second
constexpr Index kRowsCopiedTogether = 32;

}  // namespace

Row<double> DenseSource::row(Index i, Scratch<double>& scratch) const {
  if (view_.dtype == Dtype::f64 && view_.col_step == 1 && !view_.negate) {
    return {static_cast<const double*>(view_.data) + i * view_.row_step, nullptr, cols};
  }
  if (std::abs(view_.col_step) > 2) strided_reads_.fetch_add(1, std::memory_order_relaxed);
  if (Index(scratch.costs.size()) < cols) scratch.costs.resize(cols);
  BPMATCH_DISPATCH(widen)(view_.data, view_.dtype, i * view_.row_step, view_.col_step, cols,
                          view_.negate, scratch.costs.data());
  return {scratch.costs.data(), nullptr, cols};
}

void DenseSource::gather(Index i, std::span<const Index> which, Scratch<double>& /*scratch*/,
                         double* out) const {
  const double sign = view_.negate ? -1 : 1;
  visit(view_.dtype, entry(i, 0), [&](auto* from) {
    for (const Index col : which) *out++ = sign * double(from[col * view_.col_step]);
  });
}

void DenseSource::scan(std::span<const Index> which, const double* prices, Scratch<double>& scratch,
                       Shortlist<double>* out) const {
  const auto apart = [](Index a, Index b) { return b != a + 1; };
  if (view_.row_step == 1 && which.size() > 1 && !(digest_ && digest_->holds(which[0])) &&
      std::adjacent_find(which.begin(), which.end(), apart) == which.end()) {
    return scan_neighbours(which[0], Index(which.size()), prices, scratch, out);
  }
  if (digest_) return scan_digested(which, prices, scratch, out);
  for (std::size_t k = 0; k < which.size(); ++k) {
    scan_whole(which[k], k + 1 < which.size() ? which[k + 1] : kNone, prices, scratch, out[k]);
  }
}

const char* DenseSource::entry(Index i, Index col) const {
  const Offset place = i * view_.row_step + col * view_.col_step;
  return static_cast<const char*>(view_.data) + place * size_of(view_.dtype);
}

void DenseSource::scan_entries(Index i, const Row<double>& entries, const double* prices,
                               Scratch<double>& scratch, Shortlist<double>& out) const {
  shortlist(entries, prices, tie_start(i, cols), scratch, out,
            scratch.wants_least ? &out.least : nullptr);
  if (scratch.wants_least && std::isnan(out.least))
    out.least = BPMATCH_DISPATCH(least_entry)(entries.costs, cols);
  if (!digest_ || digest_->holds(i)) return;
  // Adding a row costs about as much as reading it, so it must be likely to be read again.
  if (rescans_expected_ || std::exchange(read_before_[i], true)) digest_->add(i, entries.costs);
}

void DenseSource::scan_whole(Index i, Index next, const double* prices, Scratch<double>& scratch,
                             Shortlist<double>& out) const {
  const Row<double> entries = row(i, scratch);
  if (next != kNone && view_.col_step == 1) scratch.next = {entry(next, 0), size_of(view_.dtype)};
  scan_entries(i, entries, prices, scratch, out);
}

// A row's picks are looked up one row later, by when their costs have arrived from memory.
void DenseSource::scan_digested(std::span<const Index> which, const double* prices,
                                Scratch<double>& scratch, Shortlist<double>* out) const {
  struct Picked {
    Index cols[Digest::kMostPicks * simd::kGroups];
    Index count;
    double bound;
  } picked[2];
  const Offset col_bytes = view_.col_step * size_of(view_.dtype);
  const std::size_t size = which.size();
  for (std::size_t k = 0; k <= size; ++k) {
    if (Picked& now = picked[k % 2]; k < size) {
      const Index i = which[k], next = which[std::min(k + 1, size - 1)];
      now.count = digest_->holds(i) && out[k].capacity < simd::kGroups
                      ? digest_->pick(i, next, out[k].capacity, scratch, now.cols, now.bound)
                      : kNone;
      const char* first = entry(i, 0);
      for (Index e = 0; e < now.count; ++e)
        prefetch<Cache::second>(first + now.cols[e] * col_bytes);
    }
    if (k == 0) continue;
    const Index i = which[k - 1];
    const Picked& last = picked[(k - 1) % 2];
    if (look_up(i, last.cols, last.count, last.bound, prices, scratch, out[k - 1])) continue;
    if (digest_->holds(i)) digest_failures_.fetch_add(1, std::memory_order_relaxed);
    const bool whole_next = k < size && picked[k % 2].count == kNone;
    scan_whole(i, whole_next ? which[k] : kNone, prices, scratch, out[k - 1]);
  }
}

// Returns whether the picks make a shortlist: enough of them, and one that is below the bound.
bool DenseSource::look_up(Index i, const Index* picks, Index count, double bound,
                          const double* prices, Scratch<double>& scratch,
                          Shortlist<double>& out) const {
  if (count < std::max(out.capacity / 2, 1)) return false;
  double costs[Digest::kMostPicks * simd::kGroups], best = kInfinity;
  const double sign = view_.negate ? -1 : 1;
  visit(view_.dtype, entry(i, 0), [&](auto* from) {
    for (Index k = 0; k < count; ++k) {
      costs[k] = sign * double(from[picks[k] * view_.col_step]);
      best = std::min(best, costs[k] + prices[picks[k]]);
    }
  });
  if (!(best < bound)) return false;
  shortlist_scalar(Row<double>{costs, picks, count}, prices, 0, scratch, out);
  out.bound = std::min(out.bound, bound);
  return true;
}

// The digest starts once a quarter of the rows have been scanned twice. It is reviewed on counts
// alone, so that the candidates do not depend on the threads.
bool DenseSource::expect_scans(Index count, const double* prices, bool repeat) {
  // A thread must first fetch the prices from the caller's cache, and hand back the candidates.
  constexpr Offset kEntriesWorthThreads = 24'000, kDigestGain = 4;
  if (scans_ + count > next_review_ && Digest::suits(rows, cols)) {
    if (!digest_) {
      renew_digest(prices);
      repeat = false;
    } else if (4 * digest_failures_.exchange(0) > scans_ - reviewed_) {
      digest_.reset();  // prices have drifted out of range, or ties defeat it
    }
    reviewed_ = scans_;
    next_review_ = scans_ + count + (digest_ ? rows / 4 : pause_);
    if (!digest_) pause_ = 2 * pause_ + rows;
  }
  scans_ += count;
  if (digest_ && !repeat) digest_->set_prices(prices);
  return Offset(count) * cols >= kEntriesWorthThreads * (digest_ ? kDigestGain : 1);
}

void DenseSource::expect_rescans(const double* prices) {
  digest_.reset();
  rescans_expected_ = true;
  if (Digest::suits(rows, cols)) renew_digest(prices);
  reviewed_ = scans_ + rows;
  next_review_ = reviewed_ + rows / 4;
}

void DenseSource::renew_digest(const double* prices) {
  constexpr Index kSample = 9, kDepth = 20;
  Scratch<double> scratch;
  std::vector<double> depths;
  for (Index k = 0; k < kSample; ++k) {
    Index picks[kDepth];
    double costs[kDepth], best = kInfinity;
    Shortlist<double> list{picks, costs, kDepth, 0, 0};
    scan_whole(Index(Offset(rows) * (2 * k + 1) / (2 * kSample)), kNone, prices, scratch, list);
    for (Index e = 0; e < list.size; ++e) best = std::min(best, costs[e] + prices[picks[e]]);
    depths.push_back(list.bound < kInfinity ? list.bound - best : 0);
  }
  std::ranges::sort(depths);
  const double depth = depths[kSample / 3];
  if (!(depth > 0 && depth < kInfinity)) return;
  try {
    read_before_.resize(rows);
    digest_ = std::make_unique<Digest>(rows, cols, prices, depth);
  } catch (const std::bad_alloc&) {
    // The matrix itself serves.
  }
}

// In a column-major matrix neighbouring rows share cache lines, so they are read together.
void DenseSource::scan_neighbours(Index first, Index count, const double* prices,
                                  Scratch<double>& scratch, Shortlist<double>* out) const {
  const Index block = Index(std::clamp<Offset>(kMostBlockEntries / (cols + 1), 1, count));
  const Offset step = ((cols + 7) / 8 | 1) * 8;  // an odd number of lines, to spread over the cache
  if (Offset(scratch.costs.size()) < block * step) scratch.costs.resize(block * step);
  for (Index top = first; top < first + count; top += block) {
    const Index size = std::min(block, first + count - top);
    BPMATCH_DISPATCH(widen_block)(view_.data, view_.dtype, top, 1, view_.col_step, size, cols,
                                  view_.negate, scratch.costs.data(), step);
    for (Index k = 0; k < size; ++k) {
      const Row<double> entries{scratch.costs.data() + k * step, nullptr, cols};
      scan_entries(top + k, entries, prices, scratch, *out++);
    }
  }
}

// A scattered row takes about eight times as long to read, so the copy soon pays.
void DenseSource::reprice(const double* /*prices*/) {
  if (copy_ || strided_reads_ < rows / 3 || Offset(rows) * cols > kMostCopiedEntries) return;
  try {
    copy_ = large_array<double>(Offset(rows) * cols);
  } catch (const std::bad_alloc&) {
    return;
  }
  for (Index top = 0; top < rows; top += kRowsCopiedTogether) {
    BPMATCH_DISPATCH(widen_block)(view_.data, view_.dtype, top * view_.row_step, view_.row_step,
                                  view_.col_step, std::min(kRowsCopiedTogether, rows - top), cols,
                                  view_.negate, &copy_[Offset(top) * cols], cols);
  }
  view_ = {copy_.get(), Dtype::f64, rows, cols, cols, 1, false};
}

StoredIntegers DenseSource::integers(Index i) const {
  if (!is_integer(given_.dtype)) return {};
  return {given_.data, given_.dtype, i * given_.row_step, given_.col_step, given_.negate};
}

}  // namespace bpmatch
