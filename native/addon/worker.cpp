#include "worker.h"

#include <atomic>
#include <condition_variable>
#include <cstdio>
#include <cstdlib>
#include <deque>
#include <mutex>
#include <system_error>
#include <thread>

namespace blindgrad {
namespace {

class Worker {
 public:
  // Never destroyed, since its thread runs until the process ends.
  static Worker& instance() {
    static Worker* worker = new Worker();
    return *worker;
  }

  void post(std::function<void()> task) {
    const std::lock_guard lock(queueMutex_);
    queue_.push_back(std::move(task));
    posted_.notify_one();
  }

 private:
  // Exiting destroys OpenFHE's static tables, which a running job would go on using. These handlers come earlier, as
  // they are registered later, and keep the lock so that no further job starts.
  Worker() {
    try {
      std::thread([this] { serve(); }).detach();
    } catch (const std::system_error& error) {
      throw std::runtime_error(std::string("The addon could not start a thread (") + error.what() +
                               "). Raise `ulimit -v` or `ulimit -u`, or the container's limits.");
    }
#ifdef __GLIBC__
    on_exit(
        [](int status, void*) {
          if (instance().running_.try_lock()) return;
          std::fflush(nullptr);
          std::_Exit(status);
        },
        nullptr);
#else
    std::atexit([] { instance().running_.lock(); });
#endif
  }

  void serve() {
    for (;;) {
      std::unique_lock lock(queueMutex_);
      posted_.wait(lock, [this] { return !queue_.empty(); });
      auto task = std::move(queue_.front());
      queue_.pop_front();
      lock.unlock();
      const std::lock_guard running(running_);
      task();
    }
  }

  std::mutex queueMutex_;
  std::condition_variable posted_;
  std::deque<std::function<void()>> queue_;
  std::mutex running_;
};

struct Waiting {
  Napi::Promise::Deferred promise;
  Napi::ObjectReference keepAlive;
};

// The way back to one JavaScript environment, which may end before its jobs do if it is a worker thread's.
struct Channel {
  Napi::ThreadSafeFunction notifier;
  std::deque<Waiting> waiting;  // in the jobs' order; JavaScript thread only
  std::mutex inUse;             // held throughout a job, which may be writing to the environment's memory
  std::atomic<bool> open = true;
};

Completion run(const Job& job) {
  std::string message = "an unknown error occurred in native code";
  try {
    return job();
  } catch (const std::bad_alloc&) {
    message = "the machine ran out of memory";
  } catch (const std::exception& error) {
    message = error.what();
  } catch (...) {
  }
  return [message](Napi::Env) -> Napi::Value { throw std::runtime_error(message); };
}

void settle(Napi::Env env, Channel& channel, const Completion& completion) {
  const Waiting waiting = std::move(channel.waiting.front());
  channel.waiting.pop_front();
  if (channel.waiting.empty()) channel.notifier.Unref(env);

  try {
    try {
      waiting.promise.Resolve(completion(env));
    } catch (const std::exception& error) {
      waiting.promise.Reject(Napi::Error::New(env, error.what()).Value());
    }
  } catch (const Napi::Error&) {
    // The environment is ending, and nobody is left to tell.
  }
}

}  // namespace

void connectWorker(Napi::Env env) {
  const auto channel = std::make_shared<Channel>();
  channel->notifier = Napi::ThreadSafeFunction::New(env, Napi::Function(), "blindgrad", 0, 1);
  // Only unfinished jobs keep the process alive.
  channel->notifier.Unref(env);
  env.SetInstanceData(new std::shared_ptr<Channel>(channel));
  env.AddCleanupHook([channel] {
    channel->open = false;
    const std::lock_guard lock(channel->inUse);
    channel->waiting.clear();
  });
}

void enqueue(std::function<void()> task) { Worker::instance().post(std::move(task)); }

Napi::Promise submit(Napi::Env env, Job job, Napi::Object keepAlive) {
  // This may throw, and a job that is waited for but never run would keep the process alive for good.
  Worker& worker = Worker::instance();
  const auto channel = *env.GetInstanceData<std::shared_ptr<Channel>>();
  const auto promise = Napi::Promise::Deferred::New(env);
  channel->waiting.push_back({promise, keepAlive.IsEmpty() ? Napi::ObjectReference() : Napi::Persistent(keepAlive)});
  channel->notifier.Ref(env);

  worker.post([channel, job = std::move(job)]() mutable {
    const std::lock_guard lock(channel->inUse);
    if (!channel->open) return;
    Completion completion = run(job);
    // Operands that were freed meanwhile go now, before the caller hears and asks for more memory.
    job = nullptr;
    channel->notifier.NonBlockingCall([channel, completion = std::move(completion)](Napi::Env env, Napi::Function) {
      if (env != nullptr && channel->open) settle(env, *channel, completion);
    });
  });
  return promise.Promise();
}

}  // namespace blindgrad
