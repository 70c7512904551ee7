// The queue of every shortest-path search. Unlike std::pop_heap, it descends without branching on
// the keys.
#pragma once

#include <utility>
#include <vector>

#include "runtime/types.hpp"

namespace bpmatch {

// The usual entry. Equal distances leave in no set order, but always in the same one.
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
  void clear() { entries_.clear(); }

  void push(Entry entry) {
    entries_.emplace_back();
    rise(entries_.size() - 1, std::move(entry));
  }

  Entry pop() {
    Entry least = std::move(entries_.front());
    const std::size_t last = entries_.size() - 1;
    std::size_t hole = 0;
    for (std::size_t child = 1; child < last; child = 2 * hole + 1) {
      child += (entries_[child + 1] < entries_[child]) & (child + 1 < last);
      entries_[std::exchange(hole, child)] = std::move(entries_[child]);
    }
    if (last > 0) rise(hole, std::move(entries_[last]));
    entries_.pop_back();
    return least;
  }

 private:
  void rise(std::size_t hole, Entry entry) {
    for (; hole > 0 && entry < entries_[(hole - 1) / 2]; hole = (hole - 1) / 2) {
      entries_[hole] = std::move(entries_[(hole - 1) / 2]);
    }
    entries_[hole] = std::move(entry);
  }

  std::vector<Entry> entries_;
};

}  // namespace bpmatch
