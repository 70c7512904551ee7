// Giving up the GIL, and taking it back. Bindings do both through this file alone.
//
// Once the interpreter is exiting, Python before 3.14 ends any other thread that asks for the GIL,
// by unwinding its stack. That aborts the process at the first frame that may not throw. Such a
// thread is left asleep instead, as Python 3.14 leaves it, and goes when the process does.
#pragma once

#include <nanobind/nanobind.h>

#include <chrono>
#include <exception>
#include <thread>

namespace bpmatch::bindings {

[[noreturn]] inline void sleep_forever() {
  for (;;) std::this_thread::sleep_for(std::chrono::hours(1));
}

// Calls work(), in which Python may end the thread. Never inlined, as a caller that may not throw
// would skip the guard.
template <class Work>
[[gnu::noinline]] void guarding_exit(Work&& work) {
  struct Guard {
    bool returned = false;
    int exceptions = std::uncaught_exceptions();
    ~Guard() {
      if (!returned && std::uncaught_exceptions() == exceptions) sleep_forever();
    }
  } guard;
  work();
  guard.returned = true;
}

// Releases the GIL while it lives.
class Unlocked {
 public:
  Unlocked() { state_ = PyEval_SaveThread(); }
  ~Unlocked() { lock(); }
  Unlocked(const Unlocked&) = delete;
  Unlocked& operator=(const Unlocked&) = delete;

  // Calls work() with the GIL. Only for the thread that released it.
  template <class Work>
  static void with_gil(Work&& work) {
    struct Locked {
      Locked() { lock(); }
      ~Locked() { state_ = PyEval_SaveThread(); }
    } locked;
    guarding_exit(work);
  }

 private:
  // PyGILState_Ensure would read an interpreter that may be gone.
  static void lock() {
    guarding_exit([] { PyEval_RestoreThread(state_); });
  }

  static inline thread_local PyThreadState* state_ = nullptr;
};

}  // namespace bpmatch::bindings
