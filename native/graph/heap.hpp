// A binary min-heap, the priority queue of every shortest-path search. pop() moves the hole at the
// root down to a leaf, and then sifts the last entry up from there. Unlike std::pop_heap, it
// chooses each child without a branch that depends on the keys.
#pragma once

#include <utility>
#include <vector>

#include "runtime/types.hpp"

namespace bpmatch {

// A heap entry for Dijkstra's algorithm. The order among equal distances is unspecified, but it is
// deterministic.
template <class V>
struct Reached {
  V distance;
  Index node;

  bool operator<(const Reached& other) const { return distance < other.distance; }
};

// The least entry is on top.
template <class Entry>
class Heap {
 public:
  bool empty() const { return entries_.empty(); }
  const Entry& top() const { return entries_.front(); }
  const std::vector<Entry>& entries() const { return entries_; }
  void clear() { entries_.clear(); }

  void push(Entry entry) {
    entries_.emplace_back();
    sift_up(entries_.size() - 1, std::move(entry));
  }

  Entry pop() {
    Entry least = std::move(entries_.front());
    const std::size_t last = entries_.size() - 1;
    std::size_t hole = 0;
    for (std::size_t child = 1; child < last; child = 2 * hole + 1) {
      child += (entries_[child + 1] < entries_[child]) & (child + 1 < last);
      entries_[std::exchange(hole, child)] = std::move(entries_[child]);
    }
    if (last > 0) sift_up(hole, std::move(entries_[last]));
    entries_.pop_back();
    return least;
  }

 private:
  void sift_up(std::size_t hole, Entry entry) {
    for (; hole > 0 && entry < entries_[(hole - 1) / 2]; hole = (hole - 1) / 2) {
      entries_[hole] = std::move(entries_[(hole - 1) / 2]);
    }
    entries_[hole] = std::move(entry);
  }

  std::vector<Entry> entries_;
};

}  // namespace bpmatch
