// All that touches a secret or draws randomness. It is OpenFHE that computes here, and never the kernels.
#pragma once

#include <functional>

#include "ring/ciphertext.h"

namespace blindgrad {

// The deviation of the error that the security limits assume, in every key and ciphertext.
constexpr float kErrorDeviation = 3.19F;

// The towers of a polynomial, wherever they lie.
using TowerList = std::vector<Word*>;

// These lie in OpenFHE's memory as words, and never meet a kernel.
inline bool isInLibrary(KeyKind kind) {
  return kind == KeyKind::Secret || kind == KeyKind::Public || kind == KeyKind::Ephemeral;
}

// One prime beyond the scale's holds any sensible value, and further ones only slow the decoding.
inline int decryptionLevel(const Ciphertext& value) { return std::min(value.level, value.raw ? 2 : 1); }

// Either half may be absent, and a server has neither.
class KeyPair {
 public:
  // Keys whose error is not kErrorDeviation are refused. `deviation` is how the tests get OpenFHE to make one.
  explicit KeyPair(const Context& context, float deviation = kErrorDeviation);
  ~KeyPair();

  // Returns a tag for the pair.
  uint64_t generate();
  // In parallel.
  std::vector<EvaluationKey> evaluationKeys(const std::vector<KeySpec>& specs) const;
  int secretWeight() const;

  // `values` is one period.
  Ciphertext encrypt(const Slots& values, int level) const;
  std::vector<double> decrypt(const Ciphertext& value) const;

  // Of joint keys, in shares.cpp. The pair is then one party's share of the secret, and of the public key.
  void generateShare(const Seed& seed);
  EvaluationKey startRelinearization(const Seed& seed);
  // `start` is the sum of all parties' first rounds. The ephemeral secret serves once, and is gone afterwards.
  EvaluationKey finishRelinearization(const SwitchingKey& start);
  Ciphertext decryptionShare(const Ciphertext& value, double noise) const;

  // For saving and loading a half, in OpenFHE's own memory. If `fill` throws, nothing changes.
  std::vector<TowerList> residues(KeyKind half) const;
  void load(KeyKind half, const std::function<void(const std::vector<TowerList>&)>& fill);
  void drop(KeyKind half);

  struct State;

 private:
  void requireUniformSecret() const;

  std::unique_ptr<State> state_;
};

}  // namespace blindgrad
