// All that touches a secret or draws randomness. It is OpenFHE that computes here, and never the kernels.
#pragma once

#include <functional>

#include "ring/ciphertext.h"

namespace blindgrad {

// The deviation of the error that the security limits assume, in every key and ciphertext.
constexpr float kErrorDeviation = 3.19F;

// The towers of a polynomial, wherever they lie.
using TowerList = std::vector<Word*>;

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
