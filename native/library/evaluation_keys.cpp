// The switching keys, each made by OpenFHE's KeySwitchGen on just the primes that its level needs. Given a
// common seed they are shares of joint keys, since each is linear in its secrets.
#include "public.h"
#include "secret.h"
#include "system/allocator.h"
#include "system/threads.h"

namespace blindgrad {
namespace {

constexpr uint32_t kSparseSecretWeight = 32;

Seed freshSeed() {
  Seed seed{};
  std::uniform_int_distribution<Word> anyWord;
  for (Word& word : seed) word = anyWord(lbcrypto::PseudoRandomNumberGenerator::GetPRNG());
  return seed;
}

void fillKey(const Context& context, SwitchingKey& key, const Secret& from, const Secret& to, size_t firstStream = 0) {
  expandSeed(context, key, firstStream);
  setHalves(context, key, 0, switchingHalves(from, to, halvesOf(context, key, 1)));
}

// The sparse secret encrypts nothing beyond a two-prime modulus, and does not outlive this function.
void fillEncapsulation(const KeyPair::State& pair, SwitchingKey& back, SwitchingKey& toSparse, const Secret& main) {
  const LibraryContext library = main.key->GetCryptoContext();
  const Secret sparse(library, LibraryPolynomial(LibraryPolynomial::TugType(), library->GetElementParams(),
                                                 Format::EVALUATION, kSparseSecretWeight));
  fillKey(pair.context, back, sparse, main);

  const LibraryContext small = libraryFor(pair.context, toSparse.basis, toSparse.multiplier, pair.deviation);
  const Secret from(small, main.polynomial().CloneTowers(0, 0)), to(small, sparse.polynomial().CloneTowers(0, 0));
  toSparse.seed = back.seed;
  fillKey(pair.context, toSparse, from, to, back.digits.size());
}

// The automorphism follows the key switch, so the key leads to the secret's preimage.
LibraryPolynomial preimageOf(const LibraryPolynomial& secret, size_t exponent) {
  const uint32_t ring = secret.GetRingDimension();
  const auto inverse = NativeInteger(exponent).ModInverse(2 * Word{ring}).ConvertToInt<uint32_t>();
  std::vector<uint32_t> permutation(ring);
  lbcrypto::PrecomputeAutoMap(ring, inverse, &permutation);
  return secret.AutomorphismTransform(inverse, permutation);
}

EvaluationKey generateKey(const KeyPair::State& pair, const KeySpec& spec) {
  const Context& context = pair.context;
  EvaluationKey result = context.blankKey(spec);
  const LibraryContext library = libraryFor(context, result.key.basis, result.key.multiplier, pair.deviation);
  const Secret main(library, pair.secret().CloneTowers(0, result.key.basis.level));
  const LibraryPolynomial& secret = main.polynomial();
  result.key.seed = spec.seed ? *spec.seed : freshSeed();
  if (result.toSparse) {
    fillEncapsulation(pair, result.key, *result.toSparse, main);
  } else if (spec.kind == KeyKind::Relinearization) {
    fillKey(context, result.key, Secret(library, secret * secret), main);
  } else {
    fillKey(context, result.key, main, Secret(library, preimageOf(secret, context.exponentOf(spec))));
  }
  return result;
}

}  // namespace

std::vector<EvaluationKey> KeyPair::evaluationKeys(const std::vector<KeySpec>& specs) const {
  requireUniformSecret();
  // Each OpenMP thread has a generator of its own in OpenFHE, whose own loops start no more threads within this one. An
  // exception that left it would end the process.
  std::vector<EvaluationKey> keys(specs.size());
  std::vector<std::exception_ptr> failures(specs.size());
#pragma omp parallel for schedule(dynamic) num_threads(threadCount()) if (specs.size() > 1)
  for (size_t index = 0; index < specs.size(); ++index) {
    try {
      keys[index] = generateKey(*state_, specs[index]);
    } catch (...) {
      failures[index] = std::current_exception();
    }
  }
  for (const std::exception_ptr& failure : failures) {
    if (failure) std::rethrow_exception(failure);
  }
  // OpenFHE's own copies of the sparse secret lie in freed memory. Pages that go back to the system lose their
  // contents.
  const auto sparse = [](const KeySpec& spec) { return spec.kind == KeyKind::Encapsulation; };
  if (std::any_of(specs.begin(), specs.end(), sparse)) trimAllocator();
  return keys;
}

}  // namespace blindgrad
