#include "arithmetic.h"

#include <algorithm>

#include "system/threads.h"

namespace blindgrad {
namespace {

// Where an operand is read twice, it is read in blocks that stay in the first-level cache.
constexpr size_t kBlock = 512;

}  // namespace

Ciphertext combine(const Context& context, const std::vector<Term>& terms, long double constant, int level,
                   double scale, bool raw) {
  int partCount = 0;
  for (const Term& term : terms) partCount = std::max(partCount, term.value.parts);
  Parts parts = blankParts(context, partCount, {level});
  forEachSlice(parts.size() * (level + 1), context.ring, [&](size_t job, size_t begin, size_t length) {
    const auto part = static_cast<int>(job % parts.size()), tower = static_cast<int>(job / parts.size());
    const Prime& prime = context.prime(tower);
    std::vector<const Word*> in;
    std::vector<Word> factors;
    for (const auto& [value, factor] : terms) {
      if (part >= value.parts) continue;
      in.push_back(value.tower(part, tower) + begin);
      factors.push_back(prime.residueOf(factor));
    }
    Word* out = &parts[part][tower][begin];
    const Word offset = part == 0 ? prime.residueOf(constant) : 0;
    if (offset == 0 && factors == std::vector<Word>{1, 1}) return context.kernels.add(prime, out, in[0], in[1], length);
    context.kernels.combine(prime, out, in.data(), factors.data(), in.size(), offset, length);
  });
  return makeCiphertext(std::move(parts), scale, raw);
}

Ciphertext sum(const Context& context, const std::vector<Term>& terms, double constant) {
  const Ciphertext& first = terms.front().value;
  return combine(context, terms, static_cast<long double>(constant) * first.scale, first.level, first.scale, first.raw);
}

Ciphertext multiply(const Context& context, const Ciphertext& left, const Ciphertext& right) {
  const int level = std::min(left.level, right.level);
  Parts parts = blankParts(context, 3, {level});
  forEachSlice(level + 1, context.ring, [&](size_t tower, size_t begin, size_t length) {
    const Prime& prime = context.prime(static_cast<int>(tower));
    const size_t block = std::min(length, kBlock);
    for (size_t at = begin; at < begin + length; at += block) {
      const std::array x{left.tower(0, tower) + at, left.tower(1, tower) + at};
      const std::array crossed{right.tower(1, tower) + at, right.tower(0, tower) + at};
      context.kernels.dot(prime, &parts[1][tower][at], x.data(), crossed.data(), 2, 0, block);
      context.kernels.dot(prime, &parts[0][tower][at], &x[0], &crossed[1], 1, 0, block);
      context.kernels.dot(prime, &parts[2][tower][at], &x[1], &crossed[0], 1, 0, block);
    }
  });
  return makeCiphertext(std::move(parts), left.scale * right.scale, true);
}

Ciphertext multiply(const Context& context, const Ciphertext& value, const Plaintext& factor) {
  Parts parts = blankParts(context, value.parts, {factor.level});
  forEachSlice(factor.level + 1, context.ring, [&](size_t tower, size_t begin, size_t length) {
    const Word* plain = factor.from(tower, begin);
    for (size_t part = 0; part < parts.size(); ++part) {
      const Word* in = value.tower(part, tower) + begin;
      context.kernels.dot(context.prime(static_cast<int>(tower)), &parts[part][tower][begin], &in, &plain, 1,
                          factor.runBits, length);
    }
  });
  return makeCiphertext(std::move(parts), value.scale * factor.scale, true);
}

// X^(N/2) is i at the root of every slot. Modulo a prime, it is a root of -1 in one half of a tower and its negative in
// the other.
Ciphertext timesI(const Context& context, const Ciphertext& value) {
  Plaintext monomial{{}, context.parameters.logRing - 1, value.level, 1};
  for (int level = 0; level <= value.level; ++level) {
    const Prime& prime = context.prime(level);
    const Word root = prime.power(prime.root, context.ring / 2);
    monomial.residues.push_back({root, prime.negated(root)});
  }
  Ciphertext result = multiply(context, value, monomial);
  result.raw = value.raw;
  return result;
}

}  // namespace blindgrad
