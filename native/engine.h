#pragma once

#include "bootstrap/bootstrap.h"
#include "storage.h"

namespace blindgrad {

// A vector encoded to multiply ciphertexts of one level.
struct Factor {
  Plaintext plaintext;
  int operandLevel;
};

// CKKS primitives with the semantics of Backend in src/runtime/backend.ts.
//
// Every ciphertext that an engine returns has its level's canonical scale, or the square of it if raw. Operands that do
// not fit an operation throw std::invalid_argument; nothing is adjusted silently. Ciphertexts and factors belong to the
// engine that made them. OpenFHE has process-wide tables, so all engines together must be used by one thread at a time.
class Engine {
 public:
  explicit Engine(const Parameters& parameters);
  ~Engine();

  Description describe() const;

  void generateKeyPair();
  // In parallel, so a call should bring about as many keys as there are threads.
  void generateEvaluationKeys(const std::vector<KeySpec>& specs);
  void dropKey(const KeySpec& spec);
  int secretWeight() const;
  void prepareBootstrap();
  // The median seconds of OpenFHE's own EvalRotate on a fresh ciphertext: the yardstick of the benchmarks.
  double timeLibraryRotation() const;

  // Here and in `encodeFactor`, the real parts of the slots may be followed by their imaginary parts.
  Ciphertext encrypt(const std::vector<double>& values, int level) const;
  // Both parts are zero, so it hides nothing and takes no key.
  Ciphertext zero(int level) const;
  std::vector<double> decrypt(const Ciphertext& value) const;
  // Generates the conjugation key if it is missing.
  std::vector<double> decryptComplex(const Ciphertext& value);

  Ciphertext add(const std::vector<Ciphertext>& values, const std::vector<double>& times, double constant) const;
  Ciphertext multiply(const Ciphertext& left, const Ciphertext& right) const;
  Ciphertext dot(const std::vector<Ciphertext>& values) const;
  Ciphertext multiplyScalar(const Ciphertext& value, double factor, int level) const;
  // For products at `level` with operands at `operandLevel`.
  Factor encodeFactor(const std::vector<double>& values, int operandLevel, int level) const;
  Ciphertext multiplyVector(const Ciphertext& value, const Factor& factor) const;
  Ciphertext relinearize(const Ciphertext& value) const;
  Ciphertext rescale(const Ciphertext& value) const;
  Ciphertext decompose(const Ciphertext& value) const;
  Ciphertext rotate(const Ciphertext& value, const std::vector<int>& offsets) const;
  Ciphertext conjugate(const Ciphertext& value) const;
  Ciphertext timesI(const Ciphertext& value) const;
  Ciphertext timesMonomial(const Ciphertext& value, int power) const;
  Ciphertext bootstrap(const Ciphertext& value) const;

  // A key's size is known before the key exists. Saving returns the bytes
  // written; loading wants exactly those. An engine accepts objects of one key pair only, the first that it meets.
  size_t savedSize(const KeySpec& spec) const;
  size_t savedSize(const Ciphertext& value) const;
  size_t save(const KeySpec& spec, Bytes into) const;
  size_t save(const Ciphertext& value, Bytes into) const;
  void loadKey(const KeySpec& spec, Bytes from);
  Ciphertext loadCiphertext(Bytes from);

  // Joint keys, in joint.cpp. Shares of the other evaluation keys come from `generateEvaluationKeys`, given seeds.
  // This makes a share of the secret, and that of the public key.
  void generateKeyShare(const Seed& seed);
  // Makes the ephemeral secret, and a share of the first round.
  void startRelinearization(const Seed& seed);
  // Makes a share of the relinearisation key, once the sum of all first rounds has been loaded.
  void finishRelinearization();
  // Both are saved keys.
  void addKeyShare(const KeySpec& spec, Bytes total, Bytes share) const;
  // `noise` is the deviation that it adds to each slot's real part, and to its imaginary part.
  Ciphertext decryptionShare(const Ciphertext& value, double noise) const;
  // With the shares of all parties, the result is a trivial ciphertext, which any secret decrypts.
  Ciphertext open(const Ciphertext& value, const std::vector<Ciphertext>& shares) const;

 private:
  Ciphertext settled(const Ciphertext& value) const;
  void checkKey(const KeySpec& spec) const;
  Slots slotsOf(const std::vector<double>& values) const;
  double factorScale(int operandLevel, int level) const;
  Ciphertext canonical(Ciphertext value) const;

  const Parameters parameters_;
  std::unique_ptr<Context> context_;
  std::unique_ptr<KeyPair> pair_;
  std::unique_ptr<const Bootstrap> bootstrap_;
  // By power, each up to the highest level at which it has been used.
  mutable std::map<int, Plaintext> monomials_;
  size_t lastGroup_ = 0;
};

}  // namespace blindgrad
