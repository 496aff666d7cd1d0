// Division with rounding, which ends a key switch and is all of a rescaling.
#pragma once

#include "ciphertext.h"

namespace blindgrad {

enum class Rescale { No, Yes };

// Divides extended polynomials by P, and then by their last prime of Q if that is asked for. Doing both at once gives
// the same residues as doing them in turn, with half the NTTs.
Parts divide(const Context& context, Parts parts, Extension extension, Rescale rescale);

// The same for the two parts of a ciphertext, which has this scale and form before any rescaling.
Ciphertext divide(const Context& context, Parts parts, Extension extension, double scale, bool raw, Rescale rescale);

// A rescaling by itself, of two parts.
Ciphertext divideByLastPrime(const Context& context, const Ciphertext& value);

}  // namespace blindgrad
