// What the kernels need worked out beforehand, for a prime and for an automorphism.
#pragma once

#include <vector>

#include "kernels.h"

namespace blindgrad {

inline int bitsOf(Word number) { return 64 - __builtin_clzll(number); }
inline int log2Of(size_t powerOfTwo) { return bitsOf(powerOfTwo) - 1; }

// A prime with its tables for one path, and arithmetic on single residues.
class Prime : public Modulus {
 public:
  // `root` has order 2 * ring.
  Prime(const Kernels& kernels, Word value, Word root, size_t ring);
  // A copy would point into the original's tables.
  Prime(const Prime&) = delete;
  Prime(Prime&&) = default;

  Word plus(Word x, Word y) const { return (x + y) % prime; }
  Word times(Word x, Word y) const { return static_cast<Word>(DoubleWord{x} * y % prime); }
  Word negated(Word x) const { return (prime - x % prime) % prime; }
  Word power(Word base, Word exponent) const;
  Word inverseOf(Word x) const { return power(x, prime - 2); }
  // Of the nearest whole number, however large.
  Word residueOf(double number) const;
  // The arithmetic above is on words. Towers, and the factors of a `Combination`, hold this.
  Word formOf(Word word) const { return kernels_.formOf(word, prime); }

  const Word root;

 private:
  const Kernels& kernels_;
  std::vector<Word> twiddleStorage_;
};

// X -> X^exponent, on evaluations. It takes any aligned block of a power-of-two length from one such block.
class Permutation {
 public:
  Permutation(const Kernels& kernels, size_t exponent, size_t ring);

  size_t sourceOfBlock(size_t begin, size_t length) const { return sourceOf(begin) & ~(length - 1); }
  Moves movesFrom(size_t source) const { return {&targets_[source / lanes_], shuffles_.data()}; }

 private:
  size_t sourceOf(size_t position) const;

  size_t exponent_, ring_, lanes_;
  std::vector<uint32_t> targets_;
  std::vector<Word> shuffles_;
};

}  // namespace blindgrad
