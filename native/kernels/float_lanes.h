// Residues as doubles, over a type `Doubles` that has a fused multiply-add.
//
// Every value is a whole number that a double holds exactly, and a fused operation recovers what rounding took from a
// product. So nothing is approximate but quotients, which only choose a representative. That needs q under 2^50 and
// values under 4q in size, and a compiler that fuses nothing by itself.
#pragma once

#include "kernels.h"

namespace blindgrad {

template <typename Doubles>
class FloatLanes : public Doubles {
 public:
  using typename Doubles::Vector;
  using Factor = Vector;  // from -q/2 to q/2

  static constexpr int kPrimeBits = 50;
  static constexpr int kWordBits = 52;
  static constexpr size_t kLeavesTogether = 4;
  static constexpr size_t kSumsTogether = 4;

  // `high` starts at 2^103, so it rounds each product to a multiple of 2^51. `low` takes the rests, each up to 2^50.
  struct Sum {
    Vector high, low;
  };
  static constexpr size_t kMostTerms = 7;

  explicit FloatLanes(const Modulus& modulus)
      : prime_(all(static_cast<double>(static_cast<int64_t>(modulus.prime)))), reciprocal_(all(modulus.reciprocal)) {}

  static Word prepare(Word factor, Word prime) {
    const auto centred = static_cast<double>(static_cast<int64_t>(factor > prime / 2 ? factor - prime : factor));
    Word bits = 0;
    __builtin_memcpy(&bits, &centred, sizeof bits);
    return bits;
  }

  template <size_t kCount>
  Factor factors(const Word* prepared) const {
    return Doubles::template repeat<kCount>(prepared);
  }

  // The low bits of 2^52 + n are n.
  static Vector enter(Vector words) { return Doubles::flip(words, all(0x1p52)) - all(0x1p52); }
  Vector leave(Vector value) const {
    const Vector centred = tighten(value);
    return Doubles::flip(centred + all(0x1p52) + Doubles::whereNegative(centred, prime_), all(0x1p52));
  }

  // To about q/2 in size.
  Vector tighten(Vector value) const {
    const Vector quotient = Doubles::plusProduct(all(kRounder), value, reciprocal_) - all(kRounder);
    return Doubles::minusProduct(value, quotient, prime_);
  }

  // From cq to (1/2 + c/8) q in size.
  Vector times(Vector value, Factor factor) const {
    const Vector rounded = value * factor;
    return tighten(rounded) - Doubles::minusProduct(rounded, value, factor);
  }

  // Values stay under 3q if, of the four that pass through two layers, the one that is never multiplied is tightened.
  void split(Vector& x, Vector& y, Factor twiddle) const {
    const Vector product = times(y, twiddle);
    y = x - product;
    x = x + product;
  }

  void join(Vector& x, Vector& y, Factor twiddle) const {
    const Vector difference = x - y;
    x = tighten(x + y);
    y = times(difference, twiddle);
  }

  static Sum startSum(Vector value) { return {all(0x1p103), value}; }

  static void addProduct(Sum& sum, Vector left, Vector right) {
    const Vector high = Doubles::plusProduct(sum.high, left, right);
    sum = {high, sum.low + Doubles::plusProduct(sum.high - high, left, right)};
  }

  // The quotient of the high part is too large for kRounder.
  Vector reduce(Sum sum) const {
    const Vector high = sum.high - all(0x1p103);
    return Doubles::minusProduct(high, Doubles::round(high * reciprocal_), prime_) + tighten(sum.low);
  }

 private:
  // Adding this to a number under 2^51 in size rounds it to a whole one.
  static constexpr double kRounder = 0x1.8p52;

  static Vector all(double value) { return value - Vector{}; }

  Vector prime_, reciprocal_;
};

}  // namespace blindgrad
