// Lets a long loop notice Ctrl-C and its time limit. Only the calling thread (worker 0) uses it.
#pragma once

#include <chrono>
#include <functional>
#include <utility>

#include "runtime/types.hpp"

namespace bpmatch {

class Watch {
 public:
  // `check` runs every kCheckSeconds or so, and throws to end the call.
  explicit Watch(std::function<void()> check = {}, double time_limit = kInfinity)
      : check_(std::move(check)), time_limit_(time_limit) {}

  // Reports `work` entries touched. Cheap enough for an inner loop.
  void tick(Offset work) {
    if ((work_ += work) >= kWorkPerLook) [[unlikely]]
      look();
  }

  // Cold, or the loops that tick would keep their doubles on the stack for the sake of this call.
  [[gnu::cold, gnu::noinline]] void look() {
    work_ = 0;
    const double now = seconds();
    expired_ = now >= time_limit_;
    if (check_ && now >= next_check_) {
      next_check_ = now + kCheckSeconds;
      check_();
    }
  }

  // Whether the time limit had passed at the last look.
  bool expired() const { return expired_; }

  double seconds() const { return std::chrono::duration<double>(Clock::now() - start_).count(); }

 private:
  using Clock = std::chrono::steady_clock;
  static constexpr Offset kWorkPerLook = 1 << 15;  // 10 µs or more; reading the clock takes 30 ns
  static constexpr double kCheckSeconds = 0.05;    // a check takes the GIL, which can cost 5 ms

  std::function<void()> check_;
  double time_limit_;
  Clock::time_point start_ = Clock::now();
  double next_check_ = kCheckSeconds;
  Offset work_ = 0;
  bool expired_ = false;
};

}  // namespace bpmatch
