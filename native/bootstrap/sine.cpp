// sin(2 pi x) is cos(2 pi (x - 1/4) / 8) with its angle doubled three times. That cosine is replaced by a polynomial
// that meets it at integers, where the inputs lie (after Han and Ki, 2020).
//
// The cosine is even, so a polynomial in the square of x - 1/4 needs half the degree, and a product fewer. It cannot
// meet every integer. Wide primes have so little noise that this would show, so they take the polynomial in x, as do
// the keys of version 1.
#include "sine.h"

#include <cmath>
#include <map>
#include <numeric>

#include "ring/arithmetic.h"
#include "ring/switching.h"

namespace blindgrad {
namespace {

constexpr int kDoublings = 3;
constexpr int kSeriesLevels = kEvalModLevels - kDoublings;
constexpr int kLeafTerms = 4;
constexpr long double kPi = 3.14159265358979323846264338327950288L;

constexpr int kWidestForSquare = 50;

using Series = std::vector<long double>;   // coefficients of the Chebyshev polynomials T0, T1, ...
using Powers = std::map<int, Ciphertext>;  // Tk(input), by k
using Variable = long double (*)(long double x);

long double scaled(long double x) { return x / kOverflowBound; }
long double squareOf(long double x) { return 2 * std::pow(scaled(x - 0.25L), 2) - 1; }

// By Lagrange's formula.
long double interpolant(const std::vector<int>& nodes, Variable variable, long double at) {
  long double total = 0;
  for (const int node : nodes) {
    long double term = std::cos(2 * kPi * (node - 0.25L) / (1 << kDoublings));
    for (const int other : nodes) {
      if (other != node) term *= (at - variable(other)) / (variable(node) - variable(other));
    }
    total += term;
  }
  return total;
}

Series cosineSeries(const std::vector<int>& nodes, Variable variable) {
  const auto points = static_cast<int>(nodes.size());
  Series series(points);
  for (int point = 0; point < points; ++point) {
    const long double angle = kPi * (point + 0.5L) / points;
    const long double value = interpolant(nodes, variable, std::cos(angle));
    for (int k = 0; k < points; ++k) series[k] += (k == 0 ? 1 : 2) * value * std::cos(k * angle) / points;
  }
  return series;
}

// A higher degree would need another level, here and in the square.
Series seriesInX() {
  std::vector<int> nodes(2 * kOverflowBound + 1);
  static_assert(2 * kOverflowBound < (1 << kSeriesLevels) - kLeafTerms);
  std::iota(nodes.begin(), nodes.end(), -kOverflowBound);
  return cosineSeries(nodes, scaled);
}

// The nodes are closest together where overflows are commonest. Over their distribution the result is off by 2^-45
// (rms), and by under 2^-33 for all but one coefficient in 2^37.
Series seriesInSquare() { return cosineSeries({0, -1, 2, -2, 3, -4, 5, -6, 7, -8, 9, -10, 11, -12, 13}, squareOf); }

// 2c^2 - 1, which is both T2k from Tk and the cosine of the double angle.
Ciphertext doubleAngle(const Context& context, const Ciphertext& value) {
  return rescale(context, sum(context, {{multiply(context, value, value), 2}}, -1));
}

// `squareOf`, from v = x / kOverflowBound: 2v^2 - v / kOverflowBound, and a constant.
Ciphertext encryptedSquare(const Context& context, const Ciphertext& value) {
  const Ciphertext product = multiply(context, value, value);
  return rescale(context, combine(context, {{product, 2}, {value, -value.scale / kOverflowBound}},
                                  squareOf(0) * product.scale, product.level, product.scale, true));
}

Powers chebyshevPowers(const Context& context, const Ciphertext& value, size_t degree) {
  Powers powers{{1, value}};
  for (int k = 2; k <= static_cast<int>(degree); k *= 2) powers[k] = doubleAngle(context, powers[k / 2]);
  // T3 = 2 T2 T1 - T1
  const Ciphertext product = multiply(context, powers[2], value);
  powers[3] = rescale(context, sum(context, {{product, 2}, {value, -powers[2].scale}}));
  return powers;
}

// The series as a raw value of the given level and scale, by Paterson and Stockmeyer's splitting. The wanted scale is
// passed down to the leaves' constants, so that no operand needs adjusting, and sums are relinearised only once. With
// the powers that takes 7 or 8 key switches, far fewer than OpenFHE's EvalChebyshevSeries.
Ciphertext evaluate(const Context& context, const Powers& powers, Series series, int level, double scale) {
  const int degree = series.size() - 1;
  if (degree < kLeafTerms) {
    std::vector<Term> terms;
    for (int k = 1; k <= degree; ++k) terms.push_back({powers.at(k), series[k] * scale / powers.at(k).scale});
    return combine(context, terms, series[0] * scale, level, scale, true);
  }

  // series = quotient * Tm + remainder, by T(m + j) = 2 Tm Tj - T(m - j).
  const auto& [m, divisor] = *std::prev(powers.upper_bound(degree));
  Series quotient{series[m]};
  for (int j = 1; m + j <= degree; ++j) {
    quotient.push_back(2 * series[m + j]);
    series[m - j] -= series[m + j];
  }
  series.resize(m);

  const double quotientScale = scale / divisor.scale * context.primeAt(level + 1);
  const Ciphertext factor = rescale(context, evaluate(context, powers, quotient, level + 1, quotientScale));
  const Ciphertext remainder = evaluate(context, powers, series, level, scale);
  return sum(context, {{remainder, 1}, {multiply(context, factor, divisor), 1}});
}

}  // namespace

Ciphertext sine(const Context& context, const Ciphertext& value) {
  const int level = value.level - kSeriesLevels + 1;
  // From the result's scale back through the doublings, each of which squares the scale and divides it by a prime.
  double scale = sineResultScale(context, value.level);
  for (int at = level - kDoublings; at < level; ++at) scale = std::sqrt(scale * context.primeAt(at));
  scale *= context.primeAt(level);
  const bool inSquare =
      context.parameters.version() > 1 && bitsOf(context.prime(value.level).prime) <= kWidestForSquare;
  const Series series = inSquare ? seriesInSquare() : seriesInX();
  Powers powers = chebyshevPowers(context, inSquare ? encryptedSquare(context, value) : value, series.size() - 1);
  Ciphertext cosine = evaluate(context, powers, series, level, scale);
  powers.clear();
  cosine = rescale(context, cosine);
  for (int doubling = 0; doubling < kDoublings; ++doubling) cosine = doubleAngle(context, cosine);
  return cosine;
}

}  // namespace blindgrad
