// The switching keys, each made by OpenFHE's KeySwitchGen on just the primes that its level needs.
#include "bridge.h"
#include "public.h"
#include "system/allocator.h"
#include "system/threads.h"
#include "utils/memory.h"

namespace blindgrad {
namespace {

constexpr uint32_t kSparseSecretWeight = 32;

// A temporary secret, which is overwritten when it goes.
class Secret {
 public:
  Secret(const LibraryContext& library, LibraryPolynomial secret) : key(asSecretKey(library, std::move(secret))) {}
  Secret(const Secret&) = delete;
  ~Secret() {
    for (const LibraryTower& tower : key->GetPrivateElement().GetAllElements()) wipe(tower);
  }

  // In the last prime of P, a key holds nothing of the old secret, so its error shows there.
  void checkErrorOf(const lbcrypto::EvalKey<LibraryPolynomial>& made) const {
    const auto& target = made->GetBVector()[0].GetAllElements().back();
    LibraryTower secret = key->GetPrivateElement().GetElementAtIndex(0);
    secret.SetFormat(Format::COEFFICIENT);
    secret.SwitchModulus(target.GetModulus(), target.GetRootOfUnity(), 0, 0);
    secret.SetFormat(Format::EVALUATION);
    for (size_t digit = 0; digit < made->GetBVector().size(); ++digit) {
      checkError(made->GetBVector()[digit].GetAllElements().back(), made->GetAVector()[digit].GetAllElements().back(),
                 secret);
    }
    wipe(secret);
  }

  const SecretKey key;

 private:
  static void wipe(const LibraryTower& tower) {
    lbcrypto::secure_memset(wordsOf(tower), 0, tower.GetLength() * sizeof(Word));
  }
};

Seed freshSeed() {
  Seed seed{};
  std::uniform_int_distribution<Word> anyWord;
  for (Word& word : seed) word = anyWord(lbcrypto::PseudoRandomNumberGenerator::GetPRNG());
  return seed;
}

// KeySwitchGen takes the uniform half from an earlier key if it is given one.
void fillKey(const Context& context, SwitchingKey& key, const Secret& from, const Secret& to) {
  key.seed = freshSeed();
  expandSeed(context, key);
  const LibraryContext library = to.key->GetCryptoContext();
  std::vector<LibraryPolynomial> uniform;
  uniform.reserve(key.digits.size());
  for (const auto& [b, a] : key.digits) uniform.push_back(toLibrary(context, a, key.basis));
  const auto earlier = std::make_shared<lbcrypto::EvalKeyRelinImpl<LibraryPolynomial>>(library);
  earlier->SetAVector(std::move(uniform));

  const auto made = library->GetScheme()->KeySwitchGen(from.key, to.key, earlier);
  to.checkErrorOf(made);
  for (size_t digit = 0; digit < key.digits.size(); ++digit) {
    copyInto(context, key.digits[digit][0], made->GetBVector()[digit], key.basis);
  }
}

// The sparse secret encrypts nothing beyond a two-prime modulus, and does not outlive this function.
void fillEncapsulation(const Context& context, SwitchingKey& back, SwitchingKey& toSparse, const Secret& main) {
  const LibraryContext library = main.key->GetCryptoContext();
  const Secret sparse(library, LibraryPolynomial(LibraryPolynomial::TugType(), library->GetElementParams(),
                                                 Format::EVALUATION, kSparseSecretWeight));
  fillKey(context, back, sparse, main);
  const auto made = lbcrypto::FHECKKSRNS::KeySwitchGenSparse(main.key, sparse.key);
  sparse.checkErrorOf(made);
  copyInto(context, toSparse.digits[0][0], made->GetBVector()[0], toSparse.basis);
  copyInto(context, toSparse.digits[0][1], made->GetAVector()[0], toSparse.basis);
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
  const LibraryContext library = libraryFor(context, result.key.basis, pair.deviation);
  const Secret main(library, pair.secret().CloneTowers(0, result.key.basis.level));
  const LibraryPolynomial& secret = main.key->GetPrivateElement();
  if (result.toSparse) {
    fillEncapsulation(context, result.key, *result.toSparse, main);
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
