// What follows from the seed and the step number alone. It must agree with `blindgrad train` to the bit, so that a run
// can move between the two.
#pragma once

#include <algorithm>
#include <cmath>
#include <numeric>

#include "numerics/functions.h"
#include "plan.h"

namespace blindgrad {

// For the step after `step` finished ones.
inline double rateAt(const Training& training, int64_t step) {
  if (training.period == 0) return training.rate;
  const double done = step % training.period;
  if (training.warmup) {
    return training.rate * std::min(1.0, (done + 1) / (0.1 * training.period)) * (1 - done / training.period);
  }
  return training.rate * (1 + turn(done / training.period / 2).real()) / 2;
}

// xoroshiro128+ (Blackman and Vigna), of which the low word is used. Never for keys or encryption.
class Shuffler {
 public:
  explicit Shuffler(uint32_t seed) : first_(~uint64_t{seed}), second_(uint64_t{seed} << 32) {
    for (int skipped = 0; skipped < 32; ++skipped) next();
  }

  std::vector<size_t> permutation(size_t count) {
    std::vector<size_t> order(count);
    std::iota(order.begin(), order.end(), 0);
    for (size_t left = count; left > 1; --left) std::swap(order[left - 1], order[below(left)]);
    return order;
  }

 private:
  static uint64_t rotated(uint64_t word, int by) { return word << by | word >> (64 - by); }

  uint32_t next() {
    const uint64_t sum = first_ + second_, mixed = first_ ^ second_;
    first_ = rotated(first_, 24) ^ mixed ^ (mixed << 16);
    second_ = rotated(mixed, 37);
    return sum;
  }

  uint64_t below(uint64_t bound) {
    const uint64_t wholeRounds = (uint64_t{1} << 32) / bound;
    for (;;) {
      const uint64_t drawn = next() ^ 0x80000000;
      if (drawn / bound < wholeRounds) return drawn % bound;
    }
  }

  uint64_t first_, second_;
};

// Every epoch visits all batches, in a new order.
inline size_t batchAt(const Training& training, size_t batches, int64_t step) {
  constexpr uint32_t kStreams = 16, kBatchStream = 2;
  const uint32_t epoch = step / batches;
  return Shuffler(training.seed ^ (epoch * kStreams + kBatchStream) * 0x9e3779b1u).permutation(batches)[step % batches];
}

// 0, 1/2, 1/4, 3/4, 1/8 and so on.
inline double spread(int64_t place) { return place == 0 ? 0 : (place % 2 + spread(place / 2)) / 2; }

// The owner whose batch fills a place when every step draws on all of them. `counts` are their numbers of batches.
// blindgrad's src/runtime/mixing.ts explains it.
inline size_t ownerAt(const std::vector<int64_t>& counts, int64_t place, int64_t step) {
  const int64_t total = std::accumulate(counts.begin(), counts.end(), int64_t{0});
  int64_t turn = (static_cast<int64_t>(spread(place) * total) + step) % total;
  size_t owner = 0;
  while (turn >= counts[owner]) turn -= counts[owner++];
  return owner;
}

}  // namespace blindgrad
