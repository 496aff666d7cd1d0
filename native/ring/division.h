// Division with rounding, which ends a key switch and is all of a rescaling.
#pragma once

#include "ciphertext.h"

namespace blindgrad {

enum class Rescale { No, Yes };

// Divides polynomials over `basis` by its primes of P, and then by its last prime of Q if that is asked for. Doing both
// at once gives the same residues as doing them in turn, with half the NTTs.
Parts divide(const Context& context, const std::vector<const Polynomial*>& parts, Basis basis, Rescale rescale);

// The same for the two parts of a ciphertext, which has this scale and form before any rescaling.
Ciphertext divide(const Context& context, const Parts& parts, Basis basis, double scale, bool raw, Rescale rescale);

}  // namespace blindgrad
