// What OpenFHE works out from public numbers alone. Its headers are slow to compile, and are kept out of this one.
#pragma once

#include "ring/ciphertext.h"

namespace blindgrad {

// Finds the primes and scales. Throws if the parameters claim 128 bits and these primes do not keep them.
Chain chainOf(const Parameters& parameters);

// The inverse of the canonical embedding, in the clear. One period of slots becomes the coefficients that are not zero:
// the first half as real parts, the rest as imaginary.
void inverseEmbedding(Slots& values, size_t ring);

// Fills the uniform half of a key from its seed.
void expandSeed(const Context& context, SwitchingKey& key);

// The median seconds of OpenFHE's own EvalRotate on a fresh ciphertext, at version 1 parameters.
double timeLibraryRotation(const Parameters& parameters);

}  // namespace blindgrad
