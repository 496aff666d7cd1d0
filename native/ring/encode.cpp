#include "encode.h"

#include <algorithm>
#include <cmath>

#include "system/threads.h"

namespace blindgrad {
namespace {

// Whole numbers of any size, in pieces that every path's `combine` takes.
constexpr int kLimbBits = 48;
constexpr auto kLimbRadix = static_cast<double>(Word{1} << kLimbBits);
// Modulo this, a limb stays as it is in any form.
constexpr Word kAboveLimbs = Word{4} << kLimbBits;

// The lowest first. The last limb carries the sign, and is stored with kLimbRadix added.
std::vector<std::vector<Word>> limbsOf(std::vector<double> numbers) {
  double largest = 0;
  for (const double number : numbers) largest = std::max(largest, std::abs(number));
  std::vector<std::vector<Word>> limbs;
  while (largest >= kLimbRadix) {
    largest = std::ceil(largest / kLimbRadix);
    auto& limb = limbs.emplace_back(numbers.size());
    for (size_t index = 0; index < numbers.size(); ++index) {
      const double rest = std::floor(numbers[index] / kLimbRadix);
      limb[index] = static_cast<int64_t>(numbers[index] - rest * kLimbRadix);
      numbers[index] = rest;
    }
  }
  auto& last = limbs.emplace_back(numbers.size());
  for (size_t index = 0; index < numbers.size(); ++index)
    last[index] = static_cast<int64_t>(numbers[index] + kLimbRadix);
  return limbs;
}

}  // namespace

Slots periodOf(const Slots& values) {
  const auto* first = values.data();
  size_t period = values.size();
  while (period > 2 && std::equal(first, first + period / 2, first + period / 2)) period /= 2;
  return {first, first + period};
}

// With period n, the polynomial is one in X^(N/2n), and an NTT of length 2n gives its distinct evaluations.
Plaintext encode(const Context& context, Slots values, Basis basis, double scale) {
  const size_t period = values.size(), length = std::max(2 * period, kLeastLength), gap = length / (2 * period);
  context.embedding.invert(values);
  std::vector<double> coefficients(length);
  for (size_t index = 0; index < period; ++index) {
    coefficients[index * gap] = std::round(values[index].real() * scale);
    coefficients[(index + period) * gap] = std::round(values[index].imag() * scale);
  }
  auto limbs = limbsOf(std::move(coefficients));
  for (auto& limb : limbs) {
    for (Word& word : limb) word = context.kernels.formOf(word, kAboveLimbs);
  }

  Plaintext result{std::vector<std::vector<Word>>(basis.towers()), log2Of(context.ring / length), basis.level, scale};
  parallelFor(basis.towers(), [&](size_t tower) {
    const Prime& prime = context.prime(basis, tower);
    std::vector<const Word*> in;
    std::vector<Word> weights;
    for (const auto& limb : limbs) {
      weights.push_back(prime.formOf(prime.power(2, kLimbBits * in.size())));
      in.push_back(limb.data());
    }
    auto& residues = result.residues[tower];
    residues.resize(length + kMostLanes);
    const Word offset = prime.formOf(prime.negated(prime.power(2, kLimbBits * limbs.size())));
    context.kernels.ntt(prime, residues.data(), {in.data(), weights.data(), in.size(), offset}, {}, length);
  });
  return result;
}

}  // namespace blindgrad
