// The threads of `parallelFor`. They take items from a shared counter, and a loop ends when its items are done.
//
// OpenMP's loops end only when every thread has arrived. On a busy machine that is a wait for the scheduler, thousands
// of times a step. Here a thread that has no core takes no item, and nobody waits for it.
#include <atomic>
#include <chrono>
#include <condition_variable>
#include <exception>
#include <mutex>
#include <system_error>
#include <thread>
#include <utility>

#include "threads.h"

namespace blindgrad {
namespace {

// About one item's time. Waking a thread that has gone to sleep takes a good part of that.
constexpr std::chrono::microseconds kSpin{200};

// Leaves the core's units to its other hardware thread.
void relax() {
#if defined(__x86_64__)
  __builtin_ia32_pause();
#elif defined(__aarch64__)
  asm volatile("yield");
#endif
}

class Signal {
 public:
  // `holds` reads only atomics, and whoever makes it true calls `raise` afterwards.
  template <typename Condition>
  void await(const Condition& holds) {
    using Clock = std::chrono::steady_clock;
    for (const auto end = Clock::now() + kSpin; Clock::now() < end; relax()) {
      if (holds()) return;
    }
    std::unique_lock lock(mutex_);
    ++sleepers_;
    raised_.wait(lock, holds);
    --sleepers_;
  }

  void raise() {
    if (sleepers_ == 0) return;
    std::unique_lock<std::mutex>{mutex_}.unlock();  // one that has counted itself is then asleep
    raised_.notify_all();
  }

 private:
  std::mutex mutex_;
  std::condition_variable raised_;
  std::atomic<int> sleepers_ = 0;
};

class Team {
 public:
  // Never destroyed, since its threads run until the process ends.
  static Team& instance() {
    static Team* team = new Team();
    return *team;
  }

  // False if the team is at another loop.
  bool run(size_t count, const std::function<void(size_t)>& body) {
    if (engaged_.exchange(true)) return false;
    body_ = &body;
    count_ = count;
    unfinished_ = count;
    untaken_ = static_cast<ptrdiff_t>(count);
    started_.raise();
    work();
    finished_.await([this] { return unfinished_ == 0; });
    const std::exception_ptr failure = std::exchange(failure_, nullptr);
    engaged_ = false;
    if (failure) std::rethrow_exception(failure);
    return true;
  }

 private:
  Team() {
    for (int helper = 1; helper < threadCount(); ++helper) {
      try {
        std::thread([this] { help(); }).detach();
      } catch (const std::system_error&) {
        return;  // fewer threads do the same work
      }
    }
  }

  [[noreturn]] void help() {
    for (;;) {
      started_.await([this] { return untaken_ > 0; });
      work();
    }
  }

  // Whoever has taken an item may read the loop, which cannot end before that item does.
  void work() {
    for (ptrdiff_t left = untaken_--; left > 0; left = untaken_--) {
      try {
        (*body_)(count_ - left);
      } catch (...) {
        const std::lock_guard lock(failureMutex_);
        failure_ = std::current_exception();
      }
      if (--unfinished_ == 0) finished_.raise();
    }
  }

  std::atomic<bool> engaged_ = false;
  const std::function<void(size_t)>* body_ = nullptr;
  size_t count_ = 0;
  std::atomic<ptrdiff_t> untaken_ = 0;
  std::atomic<size_t> unfinished_ = 0;
  Signal started_, finished_;
  std::mutex failureMutex_;
  std::exception_ptr failure_;
};

}  // namespace

void parallelFor(size_t count, const std::function<void(size_t)>& body) {
  if (count > 1 && Team::instance().run(count, body)) return;
  for (size_t index = 0; index < count; ++index) body(index);
}

}  // namespace blindgrad
