// The plain data that describes an engine and its keys. It mirrors src/ir/parameters.ts.
#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <stdexcept>
#include <string>
#include <vector>

namespace blindgrad {

constexpr int kMostParties = 10;

// EvalMod is a polynomial for the cosine of a small angle, which is then doubled.
struct SineShape {
  static constexpr int kSeriesLevels = 5;

  int bound;  // the most multiples of q0 that it can remove
  int doublings;

  int levels() const { return kSeriesLevels + doublings; }
};

// Each party adds a sparse secret of weight 32. Under their sum, a coefficient passes the bound with a probability of
// about 2^-69.
inline SineShape sineShapeFor(int parties) {
  constexpr std::array<int, kMostParties> kBounds{13, 21, 27, 31, 35, 38, 41, 44, 47, 49};
  return {kBounds.at(parties - 1), parties == 1 ? 3 : parties <= 3 ? 4 : 5};
}

// One of the sparse matrices into which CoeffsToSlots or SlotsToCoeffs is factored. Each takes a level.
struct FourierStage {
  int layers;
  int babySteps;
};

struct BootstrapShape {
  int slots;
  std::vector<FourierStage> coeffsToSlots;  // `toSlots` in a plan
  std::vector<FourierStage> slotsToCoeffs;  // `toCoefficients` in a plan
};

// A ciphertext at level n has n + 1 primes.
struct Parameters {
  bool secure;  // 128 bits, or no promise at all
  int logRing;
  int depth;
  int scaleBits;
  int correction;
  int digits;
  BootstrapShape bootstrap;
  // The widths of the primes of Q, by level, and of P. Both are empty in version 1, whose primes OpenFHE chooses.
  std::vector<int> primeBits;
  std::vector<int> auxiliaryBits;
  int parties = 1;  // whose shares add up to the secret

  SineShape sine() const { return sineShapeFor(parties); }
  int version() const { return primeBits.empty() ? 1 : 2; }
  int primesPerDigit() const { return (depth + digits) / digits; }
  int digitsAt(int level) const { return level / primesPerDigit() + 1; }
  int ring() const { return 1 << logRing; }
  int slots() const { return ring() / 2; }
};

// The numbers are part of the saved format.
enum class KeyKind {
  Secret = 1,
  Public = 2,
  Relinearization = 3,
  Conjugation = 4,
  Encapsulation = 5,  // both keys, to the temporary sparse secret and back, since they only work as a pair
  Rotation = 6,
  // Of joint keys: the first round of the relinearisation key, and the secret that hides a party's share in it.
  RelinearizationStart = 7,
  Ephemeral = 8,
};

using Seed = std::array<uint64_t, 4>;

struct KeySpec {
  KeyKind kind;
  int by = 0;     // rotations only
  int level = 0;  // rotations only; the other keys serve every level
  // For making a share of a joint key, whose uniform half all parties have in common.
  std::optional<Seed> seed = std::nullopt;
};

struct Description {
  double modulusBits;  // log2(QP)
  std::vector<uint64_t> chainPrimes;
  std::vector<uint64_t> auxiliaryPrimes;
  int threads;
  std::string kernels;
};

inline void require(bool condition, const std::string& message) {
  if (!condition) throw std::invalid_argument(message);
}

inline std::string nameOf(KeyKind kind, int by) {
  switch (kind) {
    case KeyKind::Secret:
      return "the secret key";
    case KeyKind::Public:
      return "the public key";
    case KeyKind::Relinearization:
      return "the relinearisation key";
    case KeyKind::Conjugation:
      return "the conjugation key";
    case KeyKind::Encapsulation:
      return "the encapsulation key";
    case KeyKind::RelinearizationStart:
      return "the first round of the relinearisation key";
    case KeyKind::Ephemeral:
      return "the ephemeral secret";
    default:
      return "the key for rotation by " + std::to_string(by);
  }
}

}  // namespace blindgrad
