// What OpenFHE works out from public numbers alone. Its headers are slow to compile, and are kept out of this one.
#pragma once

#include "ring/ciphertext.h"

namespace blindgrad {

// Finds the primes and scales. Throws if the parameters claim 128 bits and these primes do not keep them.
Chain chainOf(const Parameters& parameters);

// Fills the uniform half of a key from its seed. Two keys of one seed must take different streams.
void expandSeed(const Context& context, SwitchingKey& key, size_t firstStream = 0);

// The median seconds of OpenFHE's own EvalRotate on a fresh ciphertext, at version 1 parameters.
double timeLibraryRotation(const Parameters& parameters);

}  // namespace blindgrad
