// Which kernels this processor runs.
#pragma once

#include <vector>

#include "kernels.h"

namespace blindgrad {

// The fastest first.
std::vector<const Kernels*> availablePaths();

// The one that BLINDGRAD_KERNELS names, or else the fastest. Throws if that names none of this processor's.
const Kernels& chosenPath();

}  // namespace blindgrad
