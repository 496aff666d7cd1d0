// The matrices of CoeffsToSlots and SlotsToCoeffs: the two directions of the CKKS encoding's Fourier transform, each as
// a product of sparse matrices. Nothing here is encrypted.
//
// Neither direction reorders its result, since EvalMod between them treats all slots alike.
#pragma once

#include <complex>
#include <map>
#include <vector>

namespace blindgrad {

// out[p] = sum over d of diagonals[d][p] * in[p + d]. Each diagonal is given as one period.
using Diagonals = std::map<int, std::vector<std::complex<double>>>;

enum class Direction { CoeffsToSlots, SlotsToCoeffs };

// The product of `layers` butterfly layers with half-lengths from `stride` up, over `slots` values.
// In CoeffsToSlots each layer is twice the true inverse. Offsets are non-negative if the layers span all the slots.
Diagonals mergeButterflies(Direction direction, int stride, int layers, int slots);

}  // namespace blindgrad
