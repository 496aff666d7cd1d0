// Polynomials that stand for cos(2 pi (x - 1/4) / 2^doublings), for an x near an integer within the bound.
//
// The cosine is even, so a polynomial in the square of x - 1/4 needs half the degree, and a product fewer.
#pragma once

#include <vector>

#include "parameters.h"

namespace blindgrad {

using Series = std::vector<double>;  // coefficients of the Chebyshev polynomials T0, T1, ...

// The variables of the series, both within [-1, 1].
inline double scaled(SineShape shape, double x) { return x / shape.bound; }
inline double squareOf(SineShape shape, double x) { return 2 * scaled(shape, x - 0.25) * scaled(shape, x - 0.25) - 1; }

// These two are for one key holder's bound. They meet the cosine at integers (after Han and Ki, 2020): the first at all
// of them, and the second at those where overflows are commonest.
Series seriesInX(SineShape shape);
Series seriesInSquare(SineShape shape);
// A larger bound has too many integers for that. This one meets the cosine at Chebyshev's nodes, and so is close
// everywhere within this share of the bound. One overflow in 2^50 is larger, and keeps 13 bits or more.
constexpr double kLikelyShare = 0.85;
Series evenSeriesInSquare(SineShape shape);

}  // namespace blindgrad
