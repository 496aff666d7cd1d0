// Residues as doubles, over a type `Doubles` that has a fused multiply-add.
//
// Every value is a whole number that a double holds exactly, and a fused operation recovers what rounding took from a
// product. So nothing is approximate but quotients, which only choose a representative. That needs q under 2^50 and
// values under 4q in size, and a compiler that fuses nothing by itself.
#pragma once

#include "kernels.h"

namespace blindgrad {

template <typename Doubles>
class NarrowFloatLanes;

template <typename Doubles>
class FloatLanes : public Doubles {
 public:
  using typename Doubles::Vector;
  using Narrow = NarrowFloatLanes<Doubles>;

  // With the ratio, a product's quotient need not wait for the product.
  struct Factor {
    Vector value;  // from -q/2 to q/2
    Vector ratio;  // value / q
  };

  static constexpr int kPrimeBits = 50;
  static constexpr int kWordBits = 52;
  static constexpr bool kCentred = true;
  static constexpr size_t kLeavesTogether = 4;
  static constexpr size_t kSumsTogether = 4;

  // A product of two residues is under 2^98 in size. `high` starts midway between 2^102 and 2^103, so it has room for
  // eight, and rounds each to a multiple of 2^50. `low` takes the rests, each up to 2^49.
  struct Sum {
    Vector high, low;
  };
  static constexpr size_t kMostTerms = 8;
  // With fewer, `reduce` tightens a value under 2^52.
  static constexpr size_t kLeastTermsToLeave = 5;

  explicit FloatLanes(const Modulus& modulus)
      : prime_(all(static_cast<double>(static_cast<int64_t>(modulus.prime)))), reciprocal_(all(modulus.reciprocal)) {}

  static Word formOf(Word word, Word prime) {
    const auto centred = static_cast<double>(static_cast<int64_t>(word > prime / 2 ? word - prime : word));
    Word bits = 0;
    __builtin_memcpy(&bits, &centred, sizeof bits);
    return bits;
  }
  static Word prepare(Word factor, Word prime) { return formOf(factor, prime); }

  template <size_t kCount>
  Factor factors(const Word* prepared) const {
    const Vector value = Doubles::template repeat<kCount>(prepared);
    return {value, value * reciprocal_};
  }

  // The low bits of 2^52 + n are n.
  Vector fromWords(Vector words) const { return tighten(Doubles::flip(words, all(0x1p52)) - all(0x1p52)); }
  Vector toWords(Vector value) const {
    return Doubles::flip(value + all(0x1p52) + Doubles::whereNegative(value, prime_), all(0x1p52));
  }

  Vector enter(Vector value) const { return value; }
  Vector leave(Vector value) const { return tighten(value); }

  // To under q/2 in size, from under 2^52. From more, the quotient's error may leave the result 1 beyond that.
  Vector tighten(Vector value) const {
    const Vector quotient = Doubles::plusProduct(all(kRounder), value, reciprocal_) - all(kRounder);
    return Doubles::minusProduct(value, quotient, prime_);
  }

  // From cq to (1/2 + c/8) q in size.
  Vector times(Vector value, Factor factor) const {
    const Vector rounded = value * factor.value;
    const Vector quotient = Doubles::plusProduct(all(kRounder), value, factor.ratio) - all(kRounder);
    return Doubles::minusProduct(rounded, quotient, prime_) - Doubles::minusProduct(rounded, value, factor.value);
  }

  Vector plusMultiple(Vector x, Vector y, Factor factor) const { return x + times(y, factor); }

  // Values stay under 3q if, of the four that pass through two layers, the one that is never multiplied is tightened.
  void split(Vector& x, Vector& y, Factor twiddle) const {
    const Vector product = times(y, twiddle);
    y = x - product;
    x = x + product;
  }

  // Values stay under q if the sums are tightened after every second layer.
  void join(Vector& x, Vector& y, Factor twiddle) const {
    const Vector difference = x - y;
    x = x + y;
    y = times(difference, twiddle);
  }

  static Sum startSum(Vector value) { return {all(kSumStart), value}; }

  static void addProduct(Sum& sum, Vector left, Vector right) {
    const Vector high = Doubles::plusProduct(sum.high, left, right);
    sum = {high, sum.low + Doubles::plusProduct(sum.high - high, left, right)};
  }

  // The quotient of the high part is too large for kRounder. What is left of that part is under 2^50.
  Vector reduce(Sum sum) const {
    const Vector high = sum.high - all(kSumStart);
    return tighten(Doubles::minusProduct(high, Doubles::round(high * reciprocal_), prime_) + sum.low);
  }

 private:
  // Adding this to a number under 2^51 in size rounds it to a whole one.
  static constexpr double kRounder = 0x1.8p52;
  static constexpr double kSumStart = 0x1.8p102;

  static Vector all(double value) { return value - Vector{}; }

  Vector prime_, reciprocal_;
};

// For the NTT modulo a prime with four bits to spare. A layer moves a value by under 0.6q, so 17 layers leave it under
// 11q, and nothing is tightened until the end.
template <typename Doubles>
class NarrowFloatLanes : public FloatLanes<Doubles> {
 public:
  using typename Doubles::Vector;
  using FloatLanes<Doubles>::FloatLanes;

  static constexpr int kPrimeBits = 46;

  Vector tighten(Vector value) const { return value; }
};

}  // namespace blindgrad
