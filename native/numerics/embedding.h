// The inverse of the canonical embedding, in the clear. OpenFHE's own takes its roots of unity from libm.
#pragma once

#include <complex>
#include <vector>

namespace blindgrad {

using Slots = std::vector<std::complex<double>>;

class Embedding {
 public:
  explicit Embedding(size_t slots);

  // One period of slots becomes the coefficients that are not zero: the first half as real parts, the rest as
  // imaginary.
  void invert(Slots& values) const;

 private:
  Slots twiddles_;  // those of the butterflies of half-length h lie from h on
};

}  // namespace blindgrad
