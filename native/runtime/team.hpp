// The threads of one call. They start on first use and end with the call, so none outlives it
// into a fork, and concurrent calls share nothing.
#pragma once

#include <atomic>
#include <condition_variable>
#include <exception>
#include <functional>
#include <mutex>
#include <thread>
#include <vector>

#include "runtime/types.hpp"

namespace bpmatch {

class Team {
 public:
  using Task = std::function<void(Index task, int worker)>;

  explicit Team(int threads) : size_(threads < 1 ? 1 : threads) {}
  ~Team();
  Team(const Team&) = delete;
  Team& operator=(const Team&) = delete;

  int size() const { return size_; }

  // Runs tasks 0..count-1 in any order and rethrows the first exception. The caller takes part
  // as worker 0, and never waits for a thread that has not begun a task.
  void run(Index count, const Task& task);

 private:
  void start();
  void serve(int worker);
  void drain(int worker);

  const int size_;
  std::vector<std::thread> threads_;
  bool started_ = false;
  const Task* task_ = nullptr;
  Index count_ = 0;
  alignas(64) std::atomic<Index> unclaimed_{0};
  std::atomic<Index> unfinished_{0};
  std::atomic<bool> failed_{false};
  std::atomic<bool> closing_{false};
  std::atomic<int> sleepers_{0};
  alignas(64) std::mutex mutex_;
  std::condition_variable wake_;
  std::exception_ptr error_;
};

}  // namespace bpmatch
