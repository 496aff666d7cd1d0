// What the files that call OpenFHE share. Each file that includes this takes about 20 s to compile.
#pragma once

#include <omp.h>

#include <exception>
#include <map>

#include "ckks.h"
#include "openfhe.h"

namespace blindgrad {

using Polynomial = lbcrypto::DCRTPoly;
using Tower = lbcrypto::NativePoly;  // a polynomial's residues modulo one prime
using Moduli = std::shared_ptr<Polynomial::Params>;
using SwitchingKey = lbcrypto::EvalKey<Polynomial>;

// Always in evaluation form.
struct Polynomials : std::vector<Polynomial> {
  explicit Polynomials(std::vector<Polynomial> parts) : std::vector<Polynomial>(std::move(parts)) {}
};

struct EvaluationKey {
  int level;
  SwitchingKey key;
  SwitchingKey toSparse;  // the encapsulation key only, whose `key` leads back to the main secret
};

// Keys live here and never in OpenFHE's process-wide maps, so contexts cannot see each other's.
struct Context {
  Parameters parameters;
  lbcrypto::CryptoContext<Polynomial> library;
  std::shared_ptr<lbcrypto::CryptoParametersCKKSRNS> tables;
  std::vector<Moduli> chain;     // Q, by level
  std::vector<Moduli> extended;  // Q and P, by level
  // Over all of QP: what to add before a division by P for its rounding error to have mean zero.
  Polynomial roundingOffset;

  uint64_t keyTag = 0;  // random for each key pair; zero until one is generated or something is loaded
  lbcrypto::PrivateKey<Polynomial> secretKey;
  lbcrypto::PublicKey<Polynomial> publicKey;
  std::map<std::pair<KeyKind, int>, EvaluationKey> evaluationKeys;

  const Polynomial& secret() const;
  // Throws unless the key is present and reaches the level.
  const EvaluationKey& key(KeyKind kind, int by, int level) const;
  int levelOf(const KeySpec& spec) const { return spec.kind == KeyKind::Rotation ? spec.level : parameters.depth; }
  size_t digitsAt(int level) const { return level / tables->GetNumPerPartQ() + 1; }
  // Whether a key for `level` needs the tower at this position of the full basis QP.
  bool keyHolds(int level, int tower) const { return tower <= level || tower > parameters.depth; }
  // Where a tower of the extended basis at `level` lies in the full one.
  size_t towerInFullBasis(size_t level, size_t tower) const {
    return tower <= level ? tower : tower - level + parameters.depth;
  }
  // The k of the automorphism X -> X^k that a rotation or conjugation key serves.
  uint32_t automorphism(KeyKind kind, int by) const;

  lbcrypto::Ciphertext<Polynomial> toLibrary(std::vector<Polynomial> parts) const;
  SwitchingKey makeSwitchingKey(std::vector<Polynomial> a, std::vector<Polynomial> b) const;
};

std::string nameOf(KeyKind kind, int by);

inline Ciphertext makeCiphertext(std::vector<Polynomial> parts, double scale, bool raw) {
  const int count = parts.size();
  const int level = parts[0].GetNumOfElements() - 1;
  return {std::make_shared<Polynomials>(std::move(parts)), count, level, scale, raw};
}

template <typename... Parts>
std::vector<Polynomial> listOf(Parts... parts) {
  std::vector<Polynomial> list;  // an initialiser list would copy
  (list.push_back(std::move(parts)), ...);
  return list;
}

inline const Tower& towerOf(const Ciphertext& value, size_t part, size_t tower) {
  return (*value.polynomials)[part].GetElementAtIndex(tower);
}

// An exception that left an OpenMP region would end the process, so it is carried out. A single item runs outside any
// region, which leaves the threads to the loops within it.
template <typename Body>
void parallelFor(size_t count, const Body& body) {
  if (count == 1) return body(0);
  std::exception_ptr failure;
#pragma omp parallel for schedule(dynamic)
  for (size_t index = 0; index < count; ++index) {
    try {
      body(index);
    } catch (...) {
#pragma omp critical(blindgrad_failure)
      failure = std::current_exception();
    }
  }
  if (failure) std::rethrow_exception(failure);
}

// With a thread for each part, none waits through the stretches of a part's work that have no parallel loop. More
// threads are better spent on the loops within each part, and OpenMP regions do not nest.
template <typename Body>
void forEachPart(std::vector<Polynomial>& parts, const Body& body) {
  if (static_cast<size_t>(omp_get_max_threads()) <= parts.size()) {
    parallelFor(parts.size(), [&](size_t part) { body(parts[part]); });
  } else {
    for (Polynomial& part : parts) body(part);
  }
}

// Working a tower at a time keeps temporaries small and in cache.
template <typename MakeTower>
Polynomial fromTowers(const Moduli& moduli, const MakeTower& makeTower) {
  Polynomial result(moduli, Format::EVALUATION, false);
  auto& towers = result.GetAllElements();
  parallelFor(towers.size(), [&](size_t index) { towers[index] = makeTower(index); });
  return result;
}

inline std::vector<uint32_t> permutationOf(const Context& context, uint32_t automorphism) {
  std::vector<uint32_t> permutation(context.parameters.ring());
  lbcrypto::PrecomputeAutoMap(permutation.size(), automorphism, &permutation);
  return permutation;
}

// Writes one prime of a plaintext over `tower`, which has that prime.
inline void expand(const std::vector<uint64_t>& residues, Tower& tower) {
  const size_t run = tower.GetLength() / residues.size();
  auto* next = &tower[0];
  for (const uint64_t residue : residues) next = std::fill_n(next, run, residue);
}

}  // namespace blindgrad
