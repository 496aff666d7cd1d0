// Residues as unsigned integers, over a type `Words` that multiplies them modulo 2^kWordBits.
//
// A value inside a kernel is any representative under 4q, which is why primes stay two bits short of a word (Harvey,
// 2014). A factor w comes with floor(w 2^kWordBits / q), from which a product's quotient follows (Shoup).
#pragma once

#include "kernels.h"

namespace blindgrad {

template <typename Words>
class NarrowLanes;

template <typename Words>
class IntegerLanes : public Words {
 public:
  using typename Words::Sum;
  using typename Words::Vector;
  using Words::kWordBits;
  using Narrow = NarrowLanes<Words>;

  static constexpr bool kCentred = false;
  static constexpr size_t kLeastTermsToLeave = 0;

  struct Factor {
    Vector value, quotient;
  };

  explicit IntegerLanes(const Modulus& modulus)
      : prime_(Words::template repeat<1>(&modulus.prime)),
        twice_(prime_ + prime_),
        negated_(Vector{} - prime_),
        one_(Words::template repeat<1>(&modulus.one)),
        radix_(factors<1>(&modulus.radix)) {}

  // Tables hold the quotient alone, which halves them. The factor is one product away, unless it is 0.
  static Word prepare(Word factor, Word prime) { return (DoubleWord{factor} << kWordBits) / prime; }

  template <size_t kCount>
  Factor factors(const Word* prepared) const {
    const Vector quotient = Words::template repeat<kCount>(prepared);
    return {Words::addHigh(Vector{} + 1, quotient, prime_), quotient};
  }

  static Word formOf(Word word, Word) { return word; }
  Vector fromWords(Vector words) const { return words; }
  Vector toWords(Vector value) const { return value; }
  Vector enter(Vector value) const { return value; }
  // Under q.
  Vector leave(Vector value) const { return below(below(value, twice_), prime_); }
  // The butterflies keep their own bounds.
  Vector tighten(Vector value) const { return value; }

  // Under 2q.
  Vector times(Vector value, Factor factor) const {
    const Vector quotient = Words::addHigh(Vector{}, value, factor.quotient);
    return Words::wrap(Words::addLow(Words::addLow(Vector{}, value, factor.value), quotient, negated_));
  }

  // x + wy, from and to values under 4q.
  Vector plusMultiple(Vector x, Vector y, Factor factor) const { return below(x, twice_) + times(y, factor); }

  // x + wy and x - wy, from and to values under 4q.
  void split(Vector& x, Vector& y, Factor twiddle) const {
    const Vector base = below(x, twice_), product = times(y, twiddle);
    x = base + product;
    y = base + twice_ - product;
  }

  // x + y and w(x - y), from and to values under 2q.
  void join(Vector& x, Vector& y, Factor twiddle) const {
    const Vector difference = x + twice_ - y;
    x = below(x + y, twice_);
    y = times(difference, twiddle);
  }

  // high * radix + low * 1, as two products that share their subtraction.
  Vector reduce(Sum sum) const {
    const Vector high = Words::highOf(sum), low = Words::lowOf(sum);
    const Vector quotient = Words::addHigh(Words::addHigh(Vector{}, high, radix_.quotient), low, one_);
    return Words::wrap(Words::addLow(Words::addLow(low, high, radix_.value), quotient, negated_));
  }

 protected:
  // A subtraction that wraps gives the larger number.
  static Vector below(Vector value, Vector bound) { return Words::least(value, value - bound); }

  Vector prime_, twice_, negated_, one_;
  Factor radix_;
};

// For the NTT modulo a prime that leaves seven bits of a word free. Nothing is reduced until the end: a layer moves a
// value by under 2q, and one that starts at 34q stays between 0 and 2^7 q through 17 layers. Bits above a word may be
// anything, since only products read them. That leaves five instructions of a butterfly's nine.
template <typename Words>
class NarrowLanes : public IntegerLanes<Words> {
 public:
  using typename IntegerLanes<Words>::Factor;
  using typename Words::Vector;
  using IntegerLanes<Words>::IntegerLanes;

  static constexpr int kPrimeBits = Words::kWordBits - 7;

  // For each x of the first layer. Both results of a butterfly inherit its start.
  Vector enter(Vector value) const { return value + (this->prime_ << 5) + this->twice_; }

  Vector leave(Vector value) const {
    const Vector quotient = Words::addHigh(Vector{}, value, this->one_);
    return this->below(Words::wrap(Words::addLow(value, quotient, this->negated_)), this->prime_);
  }

  Vector plusMultiple(Vector x, Vector y, Factor factor) const {
    const Vector quotient = Words::addHigh(Vector{}, y, factor.quotient);
    return Words::addLow(Words::addLow(x, y, factor.value), quotient, this->negated_);
  }

  void split(Vector& x, Vector& y, Factor twiddle) const {
    const Vector twice = x + x;
    x = plusMultiple(x, y, twiddle);
    y = twice - x;
  }
};

}  // namespace blindgrad
