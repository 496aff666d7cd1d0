#include "tables.h"

#include <cmath>

namespace blindgrad {
namespace {

size_t reversed(size_t index, size_t ring) {
  size_t result = 0;
  for (size_t bit = 1; bit < ring; bit *= 2, index /= 2) result = 2 * result + index % 2;
  return result;
}

}  // namespace

Prime::Prime(const Kernels& kernels, Word value, Word root, size_t ring)
    : Modulus{value, 1 / static_cast<double>(value), kernels.prepare(1, value), 0, nullptr, nullptr},
      root(root),
      kernels_(kernels),
      twiddleStorage_(2 * ring) {
  radix = kernels.prepare(power(2, kernels.wordBits), prime);
  const auto fill = [&](Word* table, Word base) {
    // An index's top bit is its exponent's lowest, so each half of a prefix is a multiple of the half before.
    table[0] = 1;
    for (size_t filled = 1; filled < ring; filled *= 2) {
      const Word step = power(base, ring / filled / 2);
      for (size_t index = 0; index < filled; ++index) table[filled + index] = times(table[index], step);
    }
    for (size_t index = 0; index < ring; ++index) table[index] = kernels.prepare(table[index], prime);
    return table;
  };
  twiddles = fill(twiddleStorage_.data(), root);
  inverseTwiddles = fill(twiddleStorage_.data() + ring, inverseOf(root));
}

Word Prime::power(Word base, Word exponent) const {
  Word result = 1;
  for (; exponent > 0; exponent /= 2, base = times(base, base)) {
    if (exponent % 2 == 1) result = times(result, base);
  }
  return result;
}

// A large double is 53 bits times a power of two.
Word Prime::residueOf(double number) const {
  const double whole = std::abs(std::round(number));
  const int shift = whole < 0x1p53 ? 0 : std::ilogb(whole) - 52;
  const Word size = times(static_cast<Word>(std::ldexp(whole, -shift)), power(2, shift));
  return number < 0 ? negated(size) : size;
}

// Position p holds the value at the root to the power of 2 reversed(p) + 1.
size_t Permutation::sourceOf(size_t position) const {
  return reversed((2 * reversed(position, ring_) + 1) * exponent_ % (2 * ring_) / 2, ring_);
}

Permutation::Permutation(const Kernels& kernels, size_t exponent, size_t ring)
    : exponent_(exponent), ring_(ring), lanes_(kernels.lanes), targets_(ring / lanes_), shuffles_(lanes_ * lanes_) {
  std::vector<bool> known(lanes_);
  for (size_t vector = 0; vector < targets_.size(); ++vector) {
    const size_t source = sourceOf(vector * lanes_), first = source % lanes_;
    targets_[source / lanes_] = static_cast<uint32_t>(vector * lanes_ + first);
    if (known[first]) continue;
    known[first] = true;
    for (size_t lane = 0; lane < lanes_; ++lane) {
      shuffles_[first * lanes_ + lane] = sourceOf(vector * lanes_ + lane) % lanes_;
    }
  }
}

}  // namespace blindgrad
