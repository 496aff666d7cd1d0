#include "embedding.h"

#include "functions.h"

namespace blindgrad {

// Slot j is the value at the 5^j-th power of a root of unity.
Embedding::Embedding(size_t slots) : twiddles_(slots) {
  for (size_t half = 1; half < slots; half *= 2) {
    for (size_t index = 0, power = 1; index < half; ++index, power = 5 * power % (8 * half)) {
      twiddles_[half + index] = std::conj(turn(static_cast<double>(power) / static_cast<double>(8 * half)));
    }
  }
}

void Embedding::invert(Slots& values) const {
  const size_t period = values.size();
  for (size_t half = period / 2; half > 0; half /= 2) {
    for (size_t start = 0; start < period; start += 2 * half) {
      for (size_t index = 0; index < half; ++index) {
        auto &low = values[start + index], &high = values[start + half + index];
        const auto difference = low - high;
        low += high;
        high = difference * twiddles_[half + index];
      }
    }
  }
  // The butterflies leave each coefficient at its index's bits in reverse.
  for (size_t index = 1, reversed = 0; index < period; ++index) {
    size_t bit = period / 2;
    for (; reversed & bit; bit /= 2) reversed ^= bit;
    reversed |= bit;
    if (index < reversed) std::swap(values[index], values[reversed]);
  }
  for (auto& value : values) value /= static_cast<double>(period);
}

}  // namespace blindgrad
