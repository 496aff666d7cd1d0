#pragma once

namespace blindgrad {

// Makes glibc keep and reuse freed memory. OpenFHE allocates every tower of a new key anew, and by default each would
// be a fresh mapping whose pages must be faulted in. Elsewhere both functions do nothing.
void tuneAllocator();

// Returns free memory to the system.
void trimAllocator();

}  // namespace blindgrad
