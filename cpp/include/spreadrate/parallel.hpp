// Independent tasks on standard threads that are joined before the call returns, so that a fork
// between calls is safe.
#pragma once

#include <algorithm>
#include <atomic>
#include <chrono>
#include <condition_variable>
#include <exception>
#include <functional>
#include <mutex>
#include <system_error>
#include <thread>
#include <utility>
#include <vector>

#include "spreadrate/packet.hpp"

namespace spreadrate {

// Lets the caller stop long work. `poll` runs on the calling thread alone, and throws to stop.
class Interrupt {
 public:
  static constexpr std::chrono::milliseconds kInterval{40};
  struct Stopped {};

  explicit Interrupt(std::function<void()> poll) : poll_(std::move(poll)) {}

  // Any thread calls this at least every few milliseconds. It throws if the work must end.
  void check() {
    if (stopped_.load(std::memory_order_relaxed)) throw Stopped{};
    if (std::this_thread::get_id() != caller_ || Clock::now() < next_poll_) return;
    poll_();
    next_poll_ = Clock::now() + kInterval;
  }

  void stop() { stopped_.store(true, std::memory_order_relaxed); }

 private:
  using Clock = std::chrono::steady_clock;
  std::function<void()> poll_;
  std::thread::id caller_ = std::this_thread::get_id();
  Clock::time_point next_poll_ = Clock::now() + kInterval;
  std::atomic<bool> stopped_{false};
};

// Checks an Interrupt once enough arithmetic has passed to make reading the clock negligible.
class Pacer {
 public:
  explicit Pacer(Interrupt& interrupt) : interrupt_(interrupt) {}

  void after(Index operations) {
    if ((done_ += operations) < kOperationsPerCheck) return;
    done_ = 0;
    interrupt_.check();
  }

 private:
  static constexpr Index kOperationsPerCheck = 1 << 20;
  Interrupt& interrupt_;
  Index done_ = 0;
};

// Runs task(0) to task(count - 1), with subnormals flushed. The first exception stops the rest.
inline void parallel_for(Index count, Index threads, Interrupt& interrupt,
                         const std::function<void(Index)>& task) {
  std::atomic<Index> next{0};
  std::mutex mutex;
  std::condition_variable finished;
  std::size_t finished_count = 0;
  std::exception_ptr failure;

  const auto guarded = [&](auto&& action) {
    try {
      action();
    } catch (const Interrupt::Stopped&) {
    } catch (...) {
      const std::lock_guard<std::mutex> lock(mutex);
      if (!failure) failure = std::current_exception();
      interrupt.stop();
    }
  };
  const auto work = [&] {
    const FlushSubnormals flush;
    for (Index index = next++; index < count; index = next++) task(index);
  };

  std::vector<std::thread> workers;
  const Index wanted = std::max<Index>(std::min(threads, count) - 1, 0);
  workers.reserve(static_cast<std::size_t>(wanted));
  try {
    for (Index i = 0; i < wanted; ++i) {
      workers.emplace_back([&] {
        guarded(work);
        const std::lock_guard<std::mutex> lock(mutex);
        ++finished_count;
        finished.notify_one();
      });
    }
  } catch (const std::system_error&) {
    // The threads that did start do all the tasks.
  }
  guarded(work);
  const auto all_finished = [&] {
    std::unique_lock<std::mutex> lock(mutex);
    return finished.wait_for(lock, Interrupt::kInterval,
                             [&] { return finished_count == workers.size(); });
  };
  while (!all_finished()) guarded([&] { interrupt.check(); });
  for (std::thread& worker : workers) worker.join();
  if (failure) std::rethrow_exception(failure);
}

}  // namespace spreadrate
