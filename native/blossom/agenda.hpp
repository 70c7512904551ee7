// The queue of events. No time is earlier than the last one taken.
#pragma once

#include "graph/heap.hpp"

namespace bpmatch::blossom {

// Events of the present moment leave in the order they came, so that tied trees grow breadth first.
template <class V>
class Agenda {
 public:
  bool empty() const { return next_ == present_.size() && later_.empty(); }

  void clear() {
    later_.clear();
    present_.clear();
    next_ = 0;
    time_ = V{};
  }

  void push(V time, Index subject) {
    if (time == time_) return present_.push_back(subject);
    later_.push({std::move(time), subject});
  }

  Reached<V> pop() {
    if (next_ < present_.size()) return {time_, present_[next_++]};
    present_.clear();
    next_ = 0;
    time_ = later_.top().distance;
    return later_.pop();
  }

 private:
  Heap<Reached<V>> later_;
  std::vector<Index> present_;
  std::size_t next_ = 0;
  V time_{};
};

}  // namespace bpmatch::blossom
