// A queue of nodes by distance. Unlike std::pop_heap, it descends without branching on the keys.
#pragma once

#include <utility>
#include <vector>

#include "runtime/types.hpp"

namespace bpmatch {

template <class V>
class Heap {
 public:
  struct Entry {
    V distance;
    Index node;
  };

  bool empty() const { return entries_.empty(); }
  const Entry& top() const { return entries_.front(); }
  void clear() { entries_.clear(); }

  void push(const V& distance, Index node) {
    entries_.emplace_back();
    rise(entries_.size() - 1, {distance, node});
  }

  Entry pop() {
    Entry least = std::move(entries_.front());
    const std::size_t last = entries_.size() - 1;
    std::size_t hole = 0;
    for (std::size_t child = 1; child < last; child = 2 * hole + 1) {
      child += (entries_[child + 1].distance < entries_[child].distance) & (child + 1 < last);
      entries_[std::exchange(hole, child)] = std::move(entries_[child]);
    }
    if (last > 0) rise(hole, std::move(entries_[last]));
    entries_.pop_back();
    return least;
  }

 private:
  void rise(std::size_t hole, Entry entry) {
    for (; hole > 0 && entry.distance < entries_[(hole - 1) / 2].distance; hole = (hole - 1) / 2) {
      entries_[hole] = std::move(entries_[(hole - 1) / 2]);
    }
    entries_[hole] = std::move(entry);
  }

  std::vector<Entry> entries_;
};

}  // namespace bpmatch
