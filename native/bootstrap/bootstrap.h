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
  Ciphertext multiplyByStages(Ciphertext value, const std::vector<EncodedMatrix>& stages, Rescale last) const;
  Ciphertext coeffsToSlots(Ciphertext value) const;
  Ciphertext evalMod(const Ciphertext& coefficients) const;
  Ciphertext slotsToCoeffs(Ciphertext value) const;

  const Context& context_;
  const int period_;
  const bool sparse_;
  double tracedScale_;
  double evalModScale_;
  std::vector<EncodedMatrix> coeffsToSlots_;
  std::vector<EncodedMatrix> slotsToCoeffs_;
};

}  // namespace blindgrad
