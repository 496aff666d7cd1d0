#include "arithmetic.h"

#include <algorithm>

#include "system/threads.h"

namespace blindgrad {

Ciphertext combine(const Context& context, const std::vector<Term>& terms, double constant, int level, double scale,
                   bool raw) {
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
      factors.push_back(prime.formOf(prime.residueOf(factor)));
    }
    Word* out = &parts[part][tower][begin];
    const Word offset = part == 0 ? prime.residueOf(constant) : 0;
    const bool plain = offset == 0 && factors == std::vector<Word>(2, prime.formOf(1));
    if (plain) return context.kernels.add(prime, out, in[0], in[1], length);
    context.kernels.combine(prime, out, {in.data(), factors.data(), in.size(), prime.formOf(offset)}, length);
  });
  return makeCiphertext(std::move(parts), scale, raw);
}

Ciphertext sum(const Context& context, const std::vector<Term>& terms, double constant) {
  const Ciphertext& first = terms.front().value;
  return combine(context, terms, constant * first.scale, first.level, first.scale, first.raw);
}

Ciphertext multiply(const Context& context, const Ciphertext& left, const Ciphertext& right) {
  return dot(context, {left, right});
}

Ciphertext dot(const Context& context, const std::vector<Ciphertext>& values) {
  int level = values[0].level;
  for (const Ciphertext& value : values) level = std::min(level, value.level);
  Parts parts = blankParts(context, 3, {level});
  forEachSlice(level + 1, context.ring, [&](size_t tower, size_t begin, size_t length) {
    std::vector<const Word*> in(2 * values.size());
    for (size_t index = 0; index < in.size(); ++index) in[index] = values[index / 2].tower(index % 2, tower) + begin;
    const std::array out{&parts[0][tower][begin], &parts[1][tower][begin], &parts[2][tower][begin]};
    context.kernels.tensor(context.prime(static_cast<int>(tower)), out.data(), in.data(), values.size() / 2, length);
  });
  return makeCiphertext(std::move(parts), values[0].scale * values[1].scale, true);
}

Ciphertext multiply(const Context& context, const Ciphertext& value, const Plaintext& factor) {
  const int level = std::min(value.level, factor.level);
  Parts parts = blankParts(context, value.parts, {level});
  forEachSlice(level + 1, context.ring, [&](size_t tower, size_t begin, size_t length) {
    const Word* plain = factor.from(tower, begin);
    for (size_t part = 0; part < parts.size(); ++part) {
      const Word* in = value.tower(part, tower) + begin;
      context.kernels.dot(context.prime(static_cast<int>(tower)), &parts[part][tower][begin], &in, &plain, 1,
                          factor.runBits, length);
    }
  });
  return makeCiphertext(std::move(parts), value.scale * factor.scale, true);
}

// Position p of a tower holds the value at the root to the power of 2 reversed(p) + 1. So if 2^b divides the power, the
// last b bits of p do not matter, and the residues come in runs.
Plaintext monomial(const Context& context, size_t power, int level) {
  const int runBits = __builtin_ctzll(power | context.ring);
  const size_t runs = context.ring >> runBits;
  Plaintext result{std::vector<std::vector<Word>>(level + 1), runBits, level, 1};
  for (int tower = 0; tower <= level; ++tower) {
    const Prime& prime = context.prime(tower);
    auto& residues = result.residues[tower];
    residues.resize(runs + kMostLanes);
    residues[0] = prime.power(prime.root, power);
    for (size_t filled = 1; filled < runs; filled *= 2) {
      const Word step = prime.power(residues[0], runs / filled);
      for (size_t index = 0; index < filled; ++index) residues[filled + index] = prime.times(residues[index], step);
    }
    for (Word& residue : residues) residue = prime.formOf(residue);
  }
  return result;
}

Ciphertext timesMonomial(const Context& context, const Ciphertext& value, const Plaintext& monomial) {
  Ciphertext result = multiply(context, value, monomial);
  result.raw = value.raw;
  return result;
}

// X^(N/2) is i at the root of every slot.
Ciphertext timesI(const Context& context, const Ciphertext& value) {
  return timesMonomial(context, value, monomial(context, context.ring / 2, value.level));
}

}  // namespace blindgrad
