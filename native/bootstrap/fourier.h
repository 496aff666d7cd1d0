// The CKKS encoding's Fourier transform as a product of sparse matrices. Nothing here is encrypted.
//
// Neither direction reorders its result, since the sine between them treats all slots alike.
#pragma once

#include <complex>
#include <map>
#include <vector>

namespace blindgrad {

// out[p] = sum over d of diagonals[d][p] * in[p + d]. Each diagonal is given as one period.
using Diagonals = std::map<int, std::vector<std::complex<double>>>;

enum class Direction { ToSlots, ToCoefficients };

// The product of `layers` butterfly layers with half-lengths from `stride` up, in a transform of `slots` values.
// Towards the slots each layer is twice the true inverse. Offsets are non-negative if the layers span all the slots.
Diagonals mergeButterflies(Direction direction, int stride, int layers, int slots);

}  // namespace blindgrad
