#include "public.h"

#include <chrono>
#include <numeric>

#include "math/dftransform.h"
#include "openfhe.h"
#include "system/threads.h"

namespace blindgrad {
namespace {

using LibraryContext = lbcrypto::CryptoContext<lbcrypto::DCRTPoly>;

// The Homomorphic Encryption Standard's limits on log2(QP) for 128 bits and a uniform ternary secret, by log2(ring).
const std::map<int, int> kSecureModulusBits = {{13, 218}, {14, 438}, {15, 881}, {16, 1747}, {17, 3523}};

// OpenFHE's high-level calls work only while its factory holds the context, and the factory would do so for ever.
template <typename Use>
auto withVersion1Context(const Parameters& parameters, const Use& use) {
  using namespace lbcrypto;
  struct Release {
    ~Release() { CryptoContextFactory<DCRTPoly>::ReleaseAllContexts(); }
  } release;
  CCParams<CryptoContextCKKSRNS> settings;
  settings.SetSecurityLevel(parameters.secure ? HEStd_128_classic : HEStd_NotSet);
  settings.SetRingDim(parameters.ring());
  settings.SetMultiplicativeDepth(parameters.depth);
  settings.SetScalingModSize(parameters.scaleBits);
  settings.SetFirstModSize(parameters.scaleBits + parameters.correction);
  settings.SetScalingTechnique(FLEXIBLEAUTO);
  settings.SetKeySwitchTechnique(HYBRID);
  settings.SetNumLargeDigits(parameters.digits);
  settings.SetSecretKeyDist(UNIFORM_TERNARY);
  settings.SetCKKSDataType(REAL);
  const LibraryContext library = GenCryptoContext(settings);
  library->Enable(PKE | KEYSWITCH | LEVELEDSHE);
  return use(library);
}

Chain chainOfVersion1(const Parameters& parameters) {
  return withVersion1Context(parameters, [&](const LibraryContext& library) {
    const auto tables = std::dynamic_pointer_cast<lbcrypto::CryptoParametersCKKSRNS>(library->GetCryptoParameters());
    Chain chain;
    for (const auto& prime : tables->GetParamsQP()->GetParams()) {
      chain.primes.push_back(prime->GetModulus().ConvertToInt());
      chain.roots.push_back(prime->GetRootOfUnity().ConvertToInt());
    }
    for (int level = parameters.depth; level >= 0; --level) chain.scales.push_back(tables->GetScalingFactorReal(level));
    return chain;
  });
}

// Each is the largest prime of its width that has the NTT's roots of unity and is not yet taken.
Chain chainOfWidths(const Parameters& parameters) {
  const uint32_t order = 2 * parameters.ring();
  Chain chain;
  std::map<int, NativeInteger> smallest;
  for (const auto* widths : {&parameters.primeBits, &parameters.auxiliaryBits}) {
    for (const int bits : *widths) {
      NativeInteger& prime = smallest[bits];
      prime = prime == 0 ? lbcrypto::LastPrime<NativeInteger>(bits, order) : lbcrypto::PreviousPrime(prime, order);
      chain.primes.push_back(prime.ConvertToInt());
      require(bitsOf(chain.primes.back()) == bits, "there are too few primes of " + std::to_string(bits) + " bits");
    }
  }
  for (const Word prime : chain.primes) {
    chain.roots.push_back(lbcrypto::RootOfUnity(order, NativeInteger(prime)).ConvertToInt());
  }
  // A product at one level, divided by that level's prime, then has the scale of the level below.
  chain.scales = {std::ldexp(1, parameters.scaleBits)};
  for (int level = 1; level <= parameters.depth; ++level) {
    chain.scales.push_back(std::sqrt(chain.scales.back() * static_cast<double>(chain.primes[level])));
  }
  return chain;
}

// OpenFHE checks only the chains that it chooses.
void checkSecurity(const Parameters& parameters, const Chain& chain) {
  double bits = 0;
  for (const Word prime : chain.primes) bits += std::log2(static_cast<double>(prime));
  const auto limit = kSecureModulusBits.find(parameters.logRing);
  require(limit != kSecureModulusBits.end() && bits <= limit->second,
          "a modulus of " + std::to_string(bits) + " bits is too large for 128-bit security at this ring");
}

// OpenFHE counts the machine's cores once, with no regard to a quota.
void limitLibraryThreads() {
  omp_set_num_threads(threadCount());
  lbcrypto::OpenFHEParallelControls = lbcrypto::ParallelControls();
}

}  // namespace

Chain chainOf(const Parameters& parameters) {
  limitLibraryThreads();
  Chain chain = parameters.version() == 1 ? chainOfVersion1(parameters) : chainOfWidths(parameters);
  if (parameters.secure) checkSecurity(parameters, chain);
  // Built here because its first use may be on several threads at once.
  lbcrypto::DiscreteFourierTransform::Initialize(2 * parameters.ring(), parameters.slots());
  return chain;
}

double timeLibraryRotation(const Parameters& parameters) {
  return withVersion1Context(parameters, [](const LibraryContext& library) {
    const auto pair = library->KeyGen();
    library->EvalRotateKeyGen(pair.secretKey, {1});
    const auto value = library->Encrypt(pair.publicKey, library->MakeCKKSPackedPlaintext(std::vector<double>{0.5}));
    std::vector<double> seconds(11);
    for (double& taken : seconds) {
      const auto start = std::chrono::steady_clock::now();
      library->EvalRotate(value, 1);
      taken = std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
    }
    library->ClearEvalAutomorphismKeys(pair.secretKey->GetKeyTag());
    std::sort(seconds.begin(), seconds.end());
    return seconds[seconds.size() / 2];
  });
}

}  // namespace blindgrad
