// The messages along one dense row, in max-product belief propagation.
#pragma once

#include "runtime/types.hpp"
#include "simd/dispatch.hpp"

namespace bpmatch::simd {

inline constexpr Index kMessageChunk = 32;
inline constexpr Index kMessageRows = 4;  // share the columns' loads, which overflow the L1 cache

// The two lowest messages that a node has received, and the lowest index that sent the lowest.
struct Inbox {
  double best = kInfinity;
  double second = kInfinity;
  Index sender = kNone;
};

// The columns' inboxes, field by field. Senders are doubles, to share the messages' lanes.
struct Inboxes {
  double* best;
  double* second;
  double* sender;
};

// Consecutive dense rows. Places from `count` on must repeat a row.
struct RowBatch {
  Index first, count;
  bool single, negate;  // whether the entries are floats, and whether they are minus the costs
  Offset ahead;         // from a row to the one that takes its place in the next batch
  const void* entries[kMessageRows];
  double levels[kMessageRows];
};

// Over the first `chunks` * kMessageChunk columns: sends cost - level from each row to each column,
// which has heard only from lower rows, and gives each row its inbox of cost - col_levels. A NaN
// message counts as infinite. `work` needs `chunks` * kMessageRows places. Throws InvalidCost.
BPMATCH_KERNEL(void exchange_messages(const RowBatch& rows, Index chunks, const double* col_levels,
                                      const Inboxes& cols, Index* work, Inbox* inboxes))

}  // namespace bpmatch::simd
