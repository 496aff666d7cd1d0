// Runs jobs in order on the process's one native thread, so that the event loop stays free.
#pragma once

#include <napi.h>

#include <functional>
#include <memory>

namespace blindgrad {

// Runs on the JavaScript thread and gives the promise's value.
using Completion = std::function<Napi::Value(Napi::Env)>;

// Runs on the native thread, so it may not touch or own JavaScript values.
using Job = std::function<Completion()>;

// Once for each environment that loads the addon.
void connectWorker(Napi::Env env);

// An exception in the job or its completion rejects the promise. `keepAlive` is safe from the collector until then.
Napi::Promise submit(Napi::Env env, Job job, Napi::Object keepAlive = {});

// For a task that throws nothing, and that nobody waits for. It does not keep the process alive.
void enqueue(std::function<void()> task);

}  // namespace blindgrad
