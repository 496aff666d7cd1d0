// Public vectors as plaintexts. An owner's rows are encoded by OpenFHE instead, along with their encryption.
#pragma once

#include "ciphertext.h"

namespace blindgrad {

// The shortest power-of-two period of the values.
Slots periodOf(const Slots& values);

// `values` is one period, of a power-of-two length.
Plaintext encode(const Context& context, Slots values, Basis basis, double scale);

}  // namespace blindgrad
