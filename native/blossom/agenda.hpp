// The queue of events. No time is earlier than the last one taken.
#pragma once

#include "blossom/int64.hpp"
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

// For one limb, a radix heap: an event waits in the bin of the highest digit in which its time
// differs from the present, and of its value there. It moves down a few times, always in sequence.
template <>
class Agenda<Int64> {
 public:
  bool empty() const { return next_ == present_.size() && levels_in_use_ == 0; }

  void clear() { *this = Agenda(); }

  void push(Int64 time, Index subject) {
    if (time == time_) return present_.push_back(subject);
    const int level = (std::bit_width(time.limb(0) ^ time_.limb(0)) - 1) / kDigitBits;
    const int digit = int(time.limb(0) >> level * kDigitBits) & (kDigits - 1);
    bins_[level * kDigits + digit].push_back({time, subject});
    digits_in_use_[level] |= 1u << digit;
    levels_in_use_ |= 1u << level;
  }

  Reached<Int64> pop() {
    if (next_ == present_.size()) advance();
    return {time_, present_[next_++]};
  }

 private:
  static constexpr int kDigitBits = 4, kDigits = 1 << kDigitBits, kLevels = 64 / kDigitBits;

  void advance() {
    const int level = std::countr_zero(levels_in_use_);
    unsigned& digits = digits_in_use_[level];
    std::vector<Reached<Int64>>& bin = bins_[level * kDigits + std::countr_zero(digits)];
    digits &= digits - 1;
    if (digits == 0) levels_in_use_ &= levels_in_use_ - 1;
    present_.clear();
    next_ = 0;
    time_ = std::min_element(bin.begin(), bin.end())->distance;
    for (const auto& [time, subject] : bin) push(time, subject);
    bin.clear();
  }

  std::array<std::vector<Reached<Int64>>, kLevels * kDigits> bins_;
  std::array<unsigned, kLevels> digits_in_use_{};
  unsigned levels_in_use_ = 0;
  std::vector<Index> present_;
  std::size_t next_ = 0;
  Int64 time_{};
};

}  // namespace bpmatch::blossom
