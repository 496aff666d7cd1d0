// Ctrl-C and SIGTERM end the work between two operations.
#pragma once

#include <csignal>

namespace blindgrad {

struct Interrupted {};

inline volatile std::sig_atomic_t caughtSignal = 0;

// A second signal ends the process at once.
inline void catchInterrupts() {
  for (const int signal : {SIGINT, SIGTERM}) {
    std::signal(signal, [](int caught) {
      caughtSignal = caught;
      std::signal(caught, SIG_DFL);
    });
  }
}

inline void throwIfInterrupted() {
  if (caughtSignal != 0) throw Interrupted{};
}

}  // namespace blindgrad
