// The priority queue of the blossom algorithm's events. It is monotone: an event may not be pushed
// with a time earlier than that of the last one popped.
//
// Events at the current time are popped in the order in which they were pushed. When many edges are
// tight at once, the trees therefore grow breadth first.
#pragma once

#include "blossom/int64.hpp"
#include "graph/heap.hpp"

namespace bpmatch::blossom {

// For wide integers, later events are kept in a binary heap.
template <class V>
class EventQueue {
 public:
  bool empty() const { return next_ == current_events_.size() && later_events_.empty(); }

  void clear() {
    later_events_.clear();
    current_events_.clear();
    next_ = 0;
    time_ = V{};
  }

  void push(V time, Index subject) {
    if (time == time_) return current_events_.push_back(subject);
    later_events_.push({std::move(time), subject});
  }

  template <class Preview>
  Reached<V> pop(Preview&&) {
    if (next_ < current_events_.size()) return {time_, current_events_[next_++]};
    current_events_.clear();
    next_ = 0;
    time_ = later_events_.top().distance;
    return later_events_.pop();
  }

  // Visits the events that have not been popped, in any order.
  template <class Visit>
  void for_each_subject(Visit&& visit) const {
    for (std::size_t k = next_; k < current_events_.size(); ++k) visit(current_events_[k]);
    for (const auto& [time, subject] : later_events_.entries()) visit(subject);
  }

 private:
  Heap<Reached<V>> later_events_;
  std::vector<Index> current_events_;
  std::size_t next_ = 0;
  V time_{};
};

// For 64-bit integers, they are kept in a radix heap. An event's level is the highest digit in
// which its time differs from the current time, and its bucket there is the value of that digit. It
// moves to a lower level a few times, and those moves read and write memory sequentially. On
// sparse graphs of 100,000 vertices, a binary heap makes the whole solve 1.4 to 1.8 times as slow.
template <>
class EventQueue<Int64> {
 public:
  bool empty() const { return next_ == current_events_.size() && levels_in_use_ == 0; }

  void clear() { *this = EventQueue(); }

  void push(Int64 time, Index subject) {
    if (time == time_) return current_events_.push_back(subject);
    const int level = (std::bit_width(time.limb(0) ^ time_.limb(0)) - 1) / kDigitBits;
    const int digit = int(time.limb(0) >> level * kDigitBits) & (kDigits - 1);
    buckets_[level * kDigits + digit].push_back({time, subject});
    digits_in_use_[level] |= 1u << digit;
    levels_in_use_ |= 1u << level;
  }

  // From time to time, calls preview(events) with a batch of those that will be popped next.
  template <class Preview>
  Reached<Int64> pop(Preview&& preview) {
    if (next_ == current_events_.size()) advance(preview);
    return {time_, current_events_[next_++]};
  }

  template <class Visit>
  void for_each_subject(Visit&& visit) const {
    for (std::size_t k = next_; k < current_events_.size(); ++k) visit(current_events_[k]);
    for (const auto& bucket : buckets_) {
      for (const auto& [time, subject] : bucket) visit(subject);
    }
  }

 private:
  static constexpr int kDigitBits = 4, kDigits = 1 << kDigitBits, kLevels = 64 / kDigitBits;
  static constexpr std::size_t kMaxPreviewedEvents = 64;

  // Advances to the earliest time in the first non-empty bucket, and redistributes that bucket.
  template <class Preview>
  void advance(Preview&& preview) {
    const int level = std::countr_zero(levels_in_use_);
    unsigned& digits = digits_in_use_[level];
    std::vector<Reached<Int64>>& bucket = buckets_[level * kDigits + std::countr_zero(digits)];
    digits &= digits - 1;  // clears the lowest set bit
    if (digits == 0) levels_in_use_ &= levels_in_use_ - 1;
    if (level >= previewed_level_) {  // lower levels hold the parts of the last previewed bucket
      const bool is_small = bucket.size() <= kMaxPreviewedEvents;
      if (is_small) preview(bucket);
      previewed_level_ = is_small ? level : 0;
    }
    current_events_.clear();
    next_ = 0;
    time_ = std::min_element(bucket.begin(), bucket.end())->distance;
    for (const auto& [time, subject] : bucket) push(time, subject);
    bucket.clear();
  }

  std::array<std::vector<Reached<Int64>>, kLevels * kDigits> buckets_;
  std::array<unsigned, kLevels> digits_in_use_{};  // bit masks of the non-empty buckets
  unsigned levels_in_use_ = 0;
  int previewed_level_ = 0;
  std::vector<Index> current_events_;
  std::size_t next_ = 0;
  Int64 time_{};
};

}  // namespace bpmatch::blossom
