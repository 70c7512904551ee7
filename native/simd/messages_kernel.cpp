#include "runtime/prefetch.hpp"
#include "simd/messages.hpp"
#include "simd/vector.hpp"

namespace bpmatch::simd::BPMATCH_ISA {
namespace {

// A row as it is stored. Converting here, not in a pass of its own, hides the wait for memory.
template <class T, bool kNegate>
struct Stored {
  const void* entries;

  Vec operator[](Offset j) const {
    const T* from = static_cast<const T*>(entries) + j;
    return kNegate ? -load(from) : load(from);
  }

  void fetch(Offset j) const {
    const auto* from = reinterpret_cast<const char*>(static_cast<const T*>(entries) + j);
    for (std::size_t k = 0; k < kMessageChunk * sizeof(T); k += 64)
      prefetch<Cache::second>(from + k);
  }
};

// Delivers one chunk of a row's messages to the columns.
template <class Costs>
void deliver(Costs costs, Index first, Vec row, Vec level, Inboxes cols) {
  Mask valid = ~Mask{};
  for (Index j = first; j < first + kMessageChunk; j += kLanes) {
    const Vec cost = costs[j], best = load(cols.best + j);
    const Vec message = cost - level;
    valid &= cost > -kInfinity;
    store(cols.sender + j, message < best ? row : load(cols.sender + j));
    store(cols.second + j, min(max(best, message), load(cols.second + j)));
    store(cols.best + j, min(message, best));
  }
  if (bits(~valid)) throw InvalidCost{};
}

// The inbox of the chunk that starts at column `first`, whose lowest message is `best`.
template <class Costs>
Inbox read_chunk(Costs costs, const double* levels, Index first, double best, Vec second) {
  const auto messages = [&](int k) { return costs[first + k] - load(levels + first + k); };
  std::uint32_t hits = 0;
  for (int k = 0; k < kMessageChunk; k += kLanes) hits |= bits(messages(k) == best) << k;
  const int place = __builtin_ctz(hits);
  for (int k = 0; k < kMessageChunk; k += kLanes) {
    const Mask is_best = lane_numbers() + double(k) == double(place);
    second = min(is_best ? splat(kInfinity) : messages(k), second);
  }
  return {best, lowest(second), first + place};
}

// In each lane, the two lowest of a row's chunk minima, and where the lowest one's chunk starts.
struct Ranking {
  Vec best = splat(kInfinity), second = splat(kInfinity), start{};

  void add(Vec low, Vec chunk_start) {
    start = low < best ? chunk_start : start;
    second = min(max(low, best), second);
    best = min(low, best);
  }

  template <class Costs>
  Inbox inbox(Costs costs, const double* levels) const {
    const double winner = lowest(best);
    if (winner == kInfinity) return {};
    const double first = lowest(best == winner ? start : splat(kInfinity));
    return read_chunk(costs, levels, Index(first), winner, start == first ? second : best);
  }
};

// The sweep has no branch and writes no inbox. It ranks the chunks by their lowest message to the
// row, and lists those in which a column may hear one of its two best: one in seven, on random
// costs with 2000 rows. Only those, and each row's best chunk, are read again.
template <class Costs>
void exchange(const RowBatch& rows, Index chunks, const double* col_levels, const Inboxes& cols,
              Index* work, Inbox* inboxes) {
  const RowBatch batch = rows;  // a copy, which the stores to `work` cannot alias
  const double* const col_seconds = cols.second;
  Ranking rankings[kMessageRows];
  Index listed[kMessageRows] = {};
  const Offset ahead = batch.ahead;
  Vec start{};
  for (Offset first = 0; first < chunks * kMessageChunk; first += kMessageChunk) {
    Vec low[kMessageRows];
    Mask ignored[kMessageRows];  // false for NaN too, so that deliver() sees every invalid cost
    for (int r = 0; r < kMessageRows; ++r) {
      low[r] = splat(kInfinity);
      ignored[r] = ~Mask{};
      Costs{batch.entries[r]}.fetch(first + ahead);
    }
#pragma GCC unroll 2
    for (Offset j = first; j < first + kMessageChunk; j += kLanes) {
      const Vec col_level = load(col_levels + j), col_second = load(col_seconds + j);
      for (int r = 0; r < kMessageRows; ++r) {
        const Vec cost = Costs{batch.entries[r]}[j];
        low[r] = min(cost - col_level, low[r]);
        ignored[r] &= cost - batch.levels[r] >= col_second;
      }
    }
#pragma GCC unroll 4
    for (int r = 0; r < kMessageRows; ++r) {
      work[r * chunks + listed[r]] = Index(first);
      listed[r] += bits(ignored[r]) != (1u << kLanes) - 1;
      rankings[r].add(low[r], start);
    }
    start += double(kMessageChunk);
  }
  for (int r = 0; r < batch.count; ++r) {
    const Vec row = splat(batch.first + r), level = splat(batch.levels[r]);
    for (Index k = 0; k < listed[r]; ++k) {
      deliver(Costs{batch.entries[r]}, work[r * chunks + k], row, level, cols);
    }
    inboxes[r] = rankings[r].inbox(Costs{batch.entries[r]}, col_levels);
  }
}

}  // namespace

void exchange_messages(const RowBatch& rows, Index chunks, const double* col_levels,
                       const Inboxes& cols, Index* work, Inbox* inboxes) {
  const auto singles = rows.negate ? exchange<Stored<float, true>> : exchange<Stored<float, false>>;
  const auto doubles =
      rows.negate ? exchange<Stored<double, true>> : exchange<Stored<double, false>>;
  (rows.single ? singles : doubles)(rows, chunks, col_levels, cols, work, inboxes);
}

}  // namespace bpmatch::simd::BPMATCH_ISA
