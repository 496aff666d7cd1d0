// Division with rounding, which ends a key switch and is all of a rescaling.
#pragma once

#include <functional>

#include "ciphertext.h"

namespace blindgrad {

enum class Rescale { No, Yes };

// Divides extended polynomials by P, and then by their last prime of Q if that is asked for. Doing both at once gives
// the same residues as doing them in turn, with half the NTTs.
Parts divide(const Context& context, Parts parts, Extension extension, Rescale rescale);

// Makes one tower of both parts.
using TowerMaker = std::function<std::array<Tower, 2>(size_t tower)>;

// The same for a ciphertext whose towers are made as they are needed, and so never leave the cache.
Parts divide(const Context& context, const TowerMaker& make, Extension extension, Rescale rescale);

// Whether that keeps the threads evenly busy.
bool canDivideAsMade(Basis basis, Rescale rescale);

// A ciphertext of quotients, whose dividend had this scale and form.
Ciphertext quotientOf(const Context& context, Parts quotients, double scale, bool raw, Rescale rescale);

// A rescaling by itself, of two parts.
Ciphertext divideByLastPrime(const Context& context, const Ciphertext& value);

}  // namespace blindgrad
