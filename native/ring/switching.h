// The operations that switch keys. They check that the keys are there, and trust their operands.
#pragma once

#include "division.h"

namespace blindgrad {

// Of a three-part value, this relinearises first. The rescaling then divides the key switch's noise away.
Ciphertext rescale(const Context& context, const Ciphertext& value);
Ciphertext relinearize(const Context& context, const Ciphertext& value);
// The value with its raised digits, which `rotate` and `conjugate` then use.
Ciphertext decompose(const Context& context, Ciphertext value);
// The sum of the left rotations by each offset.
Ciphertext rotate(const Context& context, const Ciphertext& value, const std::vector<int>& offsets);
Ciphertext conjugate(const Context& context, const Ciphertext& value);
// ModRaise: from level 0 to the top. The plaintext gains q0 times a polynomial of small integers.
Ciphertext modRaise(const Context& context, const Ciphertext& value);

}  // namespace blindgrad
