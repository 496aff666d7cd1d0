#pragma once

#include "ring/matrix.h"

namespace blindgrad {

// The bootstrap and its tables. src/ir/bootstrap.ts describes its shape to the compiler, and must agree with it.
class Bootstrap {
 public:
  explicit Bootstrap(const Context& context);

  // Half of a level-0 value that has the shape's period, at the refreshed level.
  Ciphertext refresh(const Ciphertext& value) const;

 private:
  Ciphertext trace(Ciphertext value) const;
  Ciphertext transform(Ciphertext value, const std::vector<EncodedMatrix>& stages, Rescale last) const;
  Ciphertext removeOverflow(const Ciphertext& coefficients) const;

  const Context& context_;
  const int period_;
  const bool sparse_;
  double tracedScale_;
  double reducedScale_;
  std::vector<EncodedMatrix> toSlots_;
  std::vector<EncodedMatrix> toCoefficients_;
};

}  // namespace blindgrad
