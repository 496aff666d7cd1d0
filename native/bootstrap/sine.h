// The core of EvalMod. Near an integer, sin(2 pi x) / 2 pi is close to x less that integer.
#pragma once

#include "ring/ciphertext.h"

namespace blindgrad {

// The sine's values keep close to the size of its primes, which may be far above the scale of training. These are the
// scales of its input and of its result, for an input at this level.
inline double sineInputScale(const Context& context, int level) { return context.primeAt(level); }
inline double sineResultScale(const Context& context, int level) {
  return context.primeAt(level - context.parameters.sine().levels() + 1);
}

// Maps x / bound to sin(2 pi x), for real x near an integer within the bound of the parameters' SineShape.
Ciphertext sine(const Context& context, const Ciphertext& value);

}  // namespace blindgrad
