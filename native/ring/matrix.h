// The product with a matrix of a few diagonals, as each stage of CoeffsToSlots and SlotsToCoeffs is.
#pragma once

#include "division.h"

namespace blindgrad {

// A matrix arranged for baby steps and giant steps. A giant step g holds the diagonals (g * babySteps + i) * stride,
// by baby step i, rotated back by the giant step. All have one period, and lie over the level's switching basis. An
// absent diagonal has no residues.
struct EncodedMatrix {
  using GiantStep = std::vector<Plaintext>;
  int stride;
  int babySteps;
  double scale;
  std::vector<GiantStep> left;   // g = 0, 1, ...
  std::vector<GiantStep> right;  // g = -1, -2, ...
};

Ciphertext multiply(const Context& context, const Ciphertext& value, const EncodedMatrix& matrix, Rescale rescale);

}  // namespace blindgrad
