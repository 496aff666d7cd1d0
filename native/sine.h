#pragma once

#include "ckks.h"

namespace blindgrad {

// Under a secret of weight 32, a coefficient overflows by more multiples of q0 than this with probability 2^-69.
constexpr int kOverflowBound = 13;

// Maps x / kOverflowBound to sin(2 pi x) in kSineLevels levels, for real x near an integer within the bound.
Ciphertext sine(const Context& context, const Ciphertext& value);

}  // namespace blindgrad
