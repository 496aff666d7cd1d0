// What libm would do, from the operations that IEEE 754 rounds alike everywhere. libm's last bits differ between its
// versions and between processors, and an audit needs the same bytes on every machine. src/support/functions.ts has the
// same operations in the same order.
#pragma once

#include <cmath>
#include <complex>
#include <cstdint>

namespace blindgrad {

// The point of the unit circle at this part of a whole turn, by Taylor's series around the nearest axis.
inline std::complex<double> turn(double part) {
  const double quarters = std::floor(4 * part + 0.5), angle = (part - quarters / 4) * (2 * M_PI);
  double cosine = 1, sine = 1;
  for (int k = 18; k > 0; k -= 2) {
    cosine = 1 - cosine * angle * angle / (k * (k - 1));
    sine = 1 - sine * angle * angle / (k * (k + 1));
  }
  sine *= angle;
  const auto axis = static_cast<int64_t>(quarters);
  const std::complex<double> point = axis & 1 ? std::complex(-sine, cosine) : std::complex(cosine, sine);
  return axis & 2 ? -point : point;
}

inline double wholePower(double base, int exponent) {
  double power = 1;
  for (; exponent > 0; exponent /= 2, base *= base) {
    if (exponent % 2 == 1) power *= base;
  }
  return power;
}

// Of a positive number, by Newton's method. It starts above the root, and falls until it can get no closer.
inline double wholeRoot(double number, int degree) {
  if (degree == 1) return number;
  for (double root = std::ldexp(1, std::ilogb(number) / degree + 1);;) {
    const double next = ((degree - 1) * root + number / wholePower(root, degree - 1)) / degree;
    if (!(next < root)) return root;
    root = next;
  }
}

}  // namespace blindgrad
