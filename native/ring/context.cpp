#include "context.h"

#include <algorithm>

#include "kernels/paths.h"
#include "system/threads.h"

namespace blindgrad {
namespace {

// P must exceed a digit by this much for a key's error to vanish under the rounding of the division by P.
// src/ir/parameters.ts has the same rule, since it fixes the size of a stored key.
constexpr int kAuxiliaryMarginBits = 6;

const Kernels& kernelsFor(const Chain& chain) {
  const Kernels& chosen = chosenPath();
  const bool fits = bitsOf(*std::max_element(chain.primes.begin(), chain.primes.end())) <= chosen.primeBits;
  return fits ? chosen : kPortableKernels;
}

}  // namespace

Context::Context(Parameters given, const Chain& chain)
    : parameters(std::move(given)),
      ring(parameters.ring()),
      kernels(kernelsFor(chain)),
      scales(chain.scales),
      embedding(parameters.slots()),
      pool_(std::make_shared<Pool>(ring)) {
  std::vector<std::optional<Prime>> made(chain.primes.size());
  parallelFor(made.size(),
              [&](size_t index) { made[index].emplace(kernels, chain.primes[index], chain.roots[index], ring); });
  for (auto& prime : made) {
    if (prime) primes_.push_back(std::move(*prime));
  }
}

Word Context::auxiliaryProduct(int first, int end, const Prime& prime) const {
  Word product = 1;
  for (int index = first; index < end; ++index)
    product = prime.times(product, primes_[parameters.depth + 1 + index].prime);
  return product;
}

Basis Context::switchingBasis(int level) const {
  int widest = 0;
  for (int index = 0, digit = 0; index <= level; ++index) {
    digit = (index % parameters.primesPerDigit() == 0 ? 0 : digit) + bitsOf(primes_[index].prime);
    widest = std::max(widest, digit);
  }
  Basis basis{level};
  for (int bits = 0; bits < widest + kAuxiliaryMarginBits && basis.auxiliary < wholeBasis().auxiliary;) {
    bits += bitsOf(primes_[parameters.depth + ++basis.auxiliary].prime);
  }
  return basis;
}

Polynomial Context::polynomial(Basis basis) const {
  Polynomial towers(basis.towers());
  for (Tower& each : towers) each = tower();
  return towers;
}

size_t Context::exponentOf(const KeySpec& spec) const {
  if (spec.kind == KeyKind::Conjugation) return 2 * ring - 1;
  size_t exponent = 1;
  for (int step = 0; step < spec.by; ++step) exponent = 5 * exponent & (2 * ring - 1);
  return exponent;
}

Basis Context::basisOf(const KeySpec& spec) const {
  const int level = levelOf(spec);
  return parameters.version() == 1 ? Basis{level, wholeBasis().auxiliary} : switchingBasis(level);
}

EvaluationKey Context::blankKey(const KeySpec& spec) const {
  const auto blank = [&](Basis basis, int multiplier) {
    SwitchingKey key{basis, multiplier, {}, {}};
    for (int digit = 0; digit < parameters.digitsAt(basis.level); ++digit) {
      key.digits.push_back({polynomial(basis), polynomial(basis)});
    }
    return key;
  };
  EvaluationKey result{blank(basisOf(spec), wholeBasis().auxiliary), {}};
  if (spec.kind == KeyKind::Encapsulation) result.toSparse = blank(kSparseBasis, kSparseBasis.auxiliary);
  if (spec.kind == KeyKind::Rotation || spec.kind == KeyKind::Conjugation) {
    result.key.permutation.emplace(kernels, exponentOf(spec), ring);
  }
  return result;
}

const EvaluationKey& Context::key(KeyKind kind, int by, int level) const {
  const auto found = keys_.find({kind, by});
  if (found == keys_.end()) throw std::invalid_argument(nameOf(kind, by) + " is missing");
  const int reached = found->second.key.basis.level;
  if (reached >= level) return found->second;
  throw std::invalid_argument(nameOf(kind, by) + " reaches level " + std::to_string(reached) + ", not level " +
                              std::to_string(level));
}

void Context::keep(const KeySpec& spec, EvaluationKey key) {
  const auto held = keys_.find({spec.kind, spec.by});
  if (held != keys_.end() && held->second.key.basis.level > key.key.basis.level) return;
  keys_.insert_or_assign({spec.kind, spec.by}, std::move(key));
}

}  // namespace blindgrad
