// All that a server computes with: primes, kernels, memory and switching keys. None of it is secret.
#pragma once

#include <array>
#include <map>
#include <optional>

#include "kernels/tables.h"
#include "numerics/embedding.h"
#include "parameters.h"
#include "system/pool.h"

namespace blindgrad {

// The real numbers behind a set of parameters.
struct Chain {
  std::vector<Word> primes;  // of Q by level, and then of P
  std::vector<Word> roots;
  std::vector<double> scales;  // by level
};

// In evaluation form. At level l it has towers for the first l + 1 primes of Q, and then perhaps for the first of P.
using Polynomial = std::vector<Tower>;

struct Basis {
  int level;
  int auxiliary = 0;  // the primes of P

  size_t towers() const { return level + 1 + auxiliary; }
  bool inChain(size_t tower) const { return tower <= static_cast<size_t>(level); }
};

// Where a key switch works, and how many primes of P its key multiplies by. One key serves every level with no more of
// them than that level needs, if the others are divided out of the digits (Hwang, Seo and Song, 2023). In the towers of
// Q, that is put off until the division by P, which does it for nothing. So there an extended polynomial is too large
// by their product, its surplus.
struct Extension {
  Basis basis;
  int multiplier;
};

// For each digit, (b, a) is an encryption of the old secret times `multiplier` primes of P, in that digit's towers.
struct SwitchingKey {
  Basis basis;
  int multiplier;
  std::vector<std::array<Polynomial, 2>> digits;
  Seed seed;                                              // from which every a follows, unless a is stored
  std::optional<Permutation> permutation = std::nullopt;  // what follows the switch, for a rotation or conjugation
};

struct EvaluationKey {
  SwitchingKey key;
  std::optional<SwitchingKey> toSparse;  // the encapsulation key only, whose `key` leads back to the main secret
};

class Context {
 public:
  Context(Parameters parameters, const Chain& chain);

  const Parameters parameters;
  const size_t ring;
  const Kernels& kernels;
  const std::vector<double> scales;  // of every rescaled ciphertext outside a bootstrap, by level
  const Embedding embedding;
  uint64_t keyTag = 0;  // random for each key pair; zero until one is generated or something is loaded

  const Prime& prime(int level) const { return primes_[level]; }
  const Prime& prime(Basis basis, size_t tower) const {
    return primes_[basis.inChain(tower) ? tower : tower - basis.level + parameters.depth];
  }
  double primeAt(int level) const { return static_cast<double>(primes_[level].prime); }
  // The product of the primes of P from `first` up to `end`, modulo `prime`.
  Word auxiliaryProduct(int first, int end, const Prime& prime) const;

  Basis wholeBasis() const { return {parameters.depth, static_cast<int>(primes_.size()) - parameters.depth - 1}; }
  // Where a key switch at this level works. Small digits need only some of P.
  Basis switchingBasis(int level) const;
  // For the keys of the main secret.
  Extension extensionAt(int level) const { return {switchingBasis(level), wholeBasis().auxiliary}; }
  Word surplusIn(const Prime& prime, Extension extension) const {
    return auxiliaryProduct(extension.basis.auxiliary, extension.multiplier, prime);
  }

  Tower tower() const { return pool_->take(); }
  Polynomial polynomial(Basis basis) const;

  int levelOf(const KeySpec& spec) const { return spec.kind == KeyKind::Rotation ? spec.level : parameters.depth; }
  // The k of the automorphism X -> X^k that a rotation or conjugation key serves.
  size_t exponentOf(const KeySpec& spec) const;
  // With all its towers, yet to be filled.
  EvaluationKey blankKey(const KeySpec& spec) const;
  Basis basisOf(const KeySpec& spec) const;
  bool holds(const KeySpec& spec) const { return keys_.count({spec.kind, spec.by}) > 0; }
  // Throws unless the key is present and reaches the level.
  const EvaluationKey& key(KeyKind kind, int by, int level) const;
  // A key that is held for a higher level stays.
  void keep(const KeySpec& spec, EvaluationKey key);
  void drop(const KeySpec& spec) { keys_.erase({spec.kind, spec.by}); }

 private:
  std::vector<Prime> primes_;
  std::shared_ptr<Pool> pool_;
  std::map<std::pair<KeyKind, int>, EvaluationKey> keys_;
};

// The key to the sparse secret works modulo q0 and the first prime of P.
constexpr Basis kSparseBasis{0, 1};

// Where a tower of `basis` lies in a polynomial over a basis that includes it.
inline size_t placeIn(Basis wider, Basis basis, size_t tower) {
  return basis.inChain(tower) ? tower : tower - basis.level + wider.level;
}

}  // namespace blindgrad
