// The OpenFHE context, key generation, encryption and decryption.
#include "context.h"

#include <chrono>
#include <random>

#include "math/dftransform.h"

namespace blindgrad {
namespace {

constexpr uint32_t kSparseSecretWeight = 32;

// The Homomorphic Encryption Standard's limits on log2(QP) for 128 bits and a uniform ternary secret, by log2(ring).
const std::map<int, int> kSecureModulusBits = {{13, 218}, {14, 438}, {15, 881}, {16, 1747}, {17, 3523}};

lbcrypto::CryptoContext<Polynomial> makeCachedContext(const Parameters& parameters) {
  using namespace lbcrypto;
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
  auto library = GenCryptoContext(settings);
  library->Enable(PKE | KEYSWITCH | LEVELEDSHE);
  return library;
}

// The factory's cache would keep every context for ever.
lbcrypto::CryptoContext<Polynomial> makeLibraryContext(const Parameters& parameters) {
  auto library = makeCachedContext(parameters);
  lbcrypto::CryptoContextFactory<Polynomial>::ReleaseAllContexts();
  return library;
}

Moduli moduliAt(const Context& context, int level, Basis basis) {
  const auto& all = context.tables->GetParamsQP()->GetParams();
  std::vector<std::shared_ptr<lbcrypto::ILNativeParams>> primes(all.begin(), all.begin() + level + 1);
  if (basis == Basis::Extended) primes.insert(primes.end(), all.begin() + context.parameters.depth + 1, all.end());
  return std::make_shared<Polynomial::Params>(2 * context.parameters.ring(), primes);
}

// OpenFHE's division by P rounds down once for each prime of P. That bias, the same in every coefficient, would fall on
// the first few slots, at a thousand times the size of all other noise, and push the weights there one way at every
// step.
Polynomial roundingOffsetOf(const Context& context) {
  using Big = Polynomial::Integer;
  const auto& auxiliary = context.tables->GetParamsP();
  const Big offset = auxiliary->GetModulus() * Big(auxiliary->GetParams().size()) / Big(2);
  const Moduli& moduli = context.extended.back();
  return fromTowers(moduli, [&](size_t index) {
    Tower tower(moduli->GetParams()[index], Format::COEFFICIENT, true);
    const uint64_t prime = tower.GetModulus().ConvertToInt();
    const uint64_t residue = offset.Mod(Big(prime)).ConvertToInt();
    expand({residue}, tower);
    tower.SetFormat(Format::EVALUATION);
    return tower;
  });
}

void checkSecurity(const Context& context) {
  const auto limit = kSecureModulusBits.find(context.parameters.logRing);
  const double bits = describe(context).modulusBits;
  require(limit != kSecureModulusBits.end() && bits <= limit->second,
          "a modulus of " + std::to_string(bits) + " bits is too large for 128-bit security at this ring");
}

lbcrypto::PrivateKey<Polynomial> asSecretKey(const Context& context, Polynomial secret) {
  auto key = std::make_shared<lbcrypto::PrivateKeyImpl<Polynomial>>(context.library);
  key->SetPrivateElement(std::move(secret));
  return key;
}

// OpenFHE finds a key's P primes at the full chain's offset, so the kept towers stay in their positions.
SwitchingKey trim(const Context& context, const SwitchingKey& key, int level) {
  if (level == context.parameters.depth) return key;
  const auto keep = [&](const std::vector<Polynomial>& digits) {
    std::vector<Polynomial> kept;
    for (size_t digit = 0; digit < context.digitsAt(level); ++digit) {
      kept.push_back(fromTowers(digits[digit].GetParams(), [&](size_t tower) {
        return context.keyHolds(level, tower) ? digits[digit].GetElementAtIndex(tower) : Tower();
      }));
    }
    return kept;
  };
  return context.makeSwitchingKey(keep(key->GetAVector()), keep(key->GetBVector()));
}

EvaluationKey generateKey(const Context& context, const KeySpec& spec) {
  const auto scheme = context.library->GetScheme();
  const Polynomial& secret = context.secret();
  const int level = context.levelOf(spec);

  if (spec.kind == KeyKind::Relinearization) {
    return {level, scheme->KeySwitchGen(asSecretKey(context, secret * secret), context.secretKey), nullptr};
  }
  if (spec.kind == KeyKind::Encapsulation) {
    // The sparse secret encrypts nothing beyond a two-prime modulus, and does not outlive this block.
    const auto sparse = asSecretKey(
        context, Polynomial(Polynomial::TugType(), context.chain.back(), Format::EVALUATION, kSparseSecretWeight));
    return {level, scheme->KeySwitchGen(sparse, context.secretKey),
            lbcrypto::FHECKKSRNS::KeySwitchGenSparse(context.secretKey, sparse)};
  }
  // The automorphism follows the key switch, so the key leads to the secret's preimage.
  const uint32_t inverse =
      NativeInteger(context.automorphism(spec.kind, spec.by)).ModInverse(2 * context.parameters.ring()).ConvertToInt();
  const auto preimage = asSecretKey(context, secret.AutomorphismTransform(inverse, permutationOf(context, inverse)));
  return {level, trim(context, scheme->KeySwitchGen(context.secretKey, preimage), level), nullptr};
}

// A uniform ternary secret has two thirds of its coefficients non-zero. Eight deviations never occur by chance.
void checkSecretWeight(const Context& context) {
  const double ring = context.parameters.ring();
  require(std::abs(secretWeight(context) - ring * 2 / 3) <= 8 * std::sqrt(ring * 2 / 9),
          "the secret key is not uniform ternary");
}

}  // namespace

std::string nameOf(KeyKind kind, int by) {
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
    default:
      return "the key for rotation by " + std::to_string(by);
  }
}

const Polynomial& Context::secret() const {
  require(secretKey != nullptr, "the secret key is missing");
  return secretKey->GetPrivateElement();
}

const EvaluationKey& Context::key(KeyKind kind, int by, int level) const {
  const auto found = evaluationKeys.find({kind, by});
  require(found != evaluationKeys.end(), nameOf(kind, by) + " is missing");
  require(found->second.level >= level, nameOf(kind, by) + " reaches level " + std::to_string(found->second.level) +
                                            ", not level " + std::to_string(level));
  return found->second;
}

uint32_t Context::automorphism(KeyKind kind, int by) const {
  const uint32_t order = 2 * parameters.ring();
  return kind == KeyKind::Conjugation ? order - 1 : lbcrypto::FindAutomorphismIndex2nComplex(by, order);
}

lbcrypto::Ciphertext<Polynomial> Context::toLibrary(std::vector<Polynomial> parts) const {
  auto result = std::make_shared<lbcrypto::CiphertextImpl<Polynomial>>(library, std::to_string(keyTag),
                                                                       lbcrypto::CKKS_PACKED_ENCODING);
  result->SetElements(std::move(parts));
  return result;
}

SwitchingKey Context::makeSwitchingKey(std::vector<Polynomial> a, std::vector<Polynomial> b) const {
  auto result = std::make_shared<lbcrypto::EvalKeyRelinImpl<Polynomial>>(library);
  result->SetAVector(std::move(a));
  result->SetBVector(std::move(b));
  return result;
}

std::shared_ptr<Context> makeContext(const Parameters& parameters) {
  auto context = std::make_shared<Context>();
  context->parameters = parameters;
  context->library = makeLibraryContext(parameters);
  context->tables =
      std::dynamic_pointer_cast<lbcrypto::CryptoParametersCKKSRNS>(context->library->GetCryptoParameters());
  for (int level = 0; level <= parameters.depth; ++level) {
    context->chain.push_back(moduliAt(*context, level, Basis::Chain));
    context->extended.push_back(moduliAt(*context, level, Basis::Extended));
  }
  if (parameters.secure) checkSecurity(*context);
  activate(*context);
  context->roundingOffset = roundingOffsetOf(*context);
  // Built here because its first use may be on several threads at once.
  lbcrypto::DiscreteFourierTransform::Initialize(2 * parameters.ring(), parameters.slots());
  return context;
}

void activate(const Context& context) {
  for (const auto& prime : context.extended.back()->GetParams()) {
    ChineseRemainderTransformFTT<NativeVector>().PreCompute(prime->GetRootOfUnity(), prime->GetCyclotomicOrder(),
                                                            prime->GetModulus());
  }
}

const Parameters& parametersOf(const Context& context) { return context.parameters; }

Description describe(const Context& context) {
  Description description{0, {}, {}, lbcrypto::OpenFHEParallelControls.GetMachineThreads()};
  for (const auto& prime : context.extended.back()->GetParams()) {
    const bool inChain = description.chainPrimes.size() < context.chain.size();
    (inChain ? description.chainPrimes : description.auxiliaryPrimes).push_back(prime->GetModulus().ConvertToInt());
    description.modulusBits += std::log2(prime->GetModulus().ConvertToDouble());
  }
  return description;
}

double canonicalScale(const Context& context, int level) {
  return context.tables->GetScalingFactorReal(context.parameters.depth - level);
}

double primeAt(const Context& context, int level) { return context.tables->GetModReduceFactor(level); }

void generateKeyPair(Context& context) {
  require(context.keyTag == 0, "this engine already belongs to a key pair");
  const auto pair = context.library->GetScheme()->KeyGen(context.library, false);
  std::random_device entropy;
  context.keyTag = std::uniform_int_distribution<uint64_t>(1)(entropy);
  context.secretKey = pair.secretKey;
  context.publicKey = pair.publicKey;
  checkSecretWeight(context);
}

void generateEvaluationKeys(Context& context, const std::vector<KeySpec>& specs) {
  checkSecretWeight(context);
  // Each OpenMP thread has a generator of its own in OpenFHE, which makes its keys in parallel too.
  std::vector<EvaluationKey> keys(specs.size());
  parallelFor(specs.size(), [&](size_t index) { keys[index] = generateKey(context, specs[index]); });
  for (size_t index = 0; index < specs.size(); ++index) {
    auto& held = context.evaluationKeys[{specs[index].kind, specs[index].by}];
    if (!held.key || held.level <= keys[index].level) held = keys[index];
  }
}

void dropKey(Context& context, const KeySpec& spec) {
  if (spec.kind == KeyKind::Secret) context.secretKey = nullptr;
  if (spec.kind == KeyKind::Public) context.publicKey = nullptr;
  context.evaluationKeys.erase({spec.kind, spec.by});
}

int secretWeight(const Context& context) {
  Tower coefficients = context.secret().GetElementAtIndex(0);
  coefficients.SetFormat(Format::COEFFICIENT);
  int weight = 0;
  for (size_t index = 0; index < coefficients.GetLength(); ++index) weight += coefficients[index] != 0;
  return weight;
}

double timeLibraryRotation(const Context& context) {
  // OpenFHE's high-level calls work only on a context that its factory still holds.
  const auto library = makeCachedContext(context.parameters);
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
  lbcrypto::CryptoContextFactory<Polynomial>::ReleaseAllContexts();
  std::sort(seconds.begin(), seconds.end());
  return seconds[seconds.size() / 2];
}

Ciphertext encrypt(const Context& context, const std::vector<double>& values, int level) {
  require(context.publicKey != nullptr, "the public key is missing");
  const double scale = canonicalScale(context, level);
  const Plaintext message = encode(context, Slots(values.begin(), values.end()), level, scale, Basis::Chain);
  const Moduli& moduli = context.chain[level];
  const Polynomial expanded = fromTowers(moduli, [&](size_t index) {
    Tower tower(moduli->GetParams()[index], Format::EVALUATION, true);
    expand(message.residues[index], tower);
    return tower;
  });
  const auto encrypted = context.library->GetScheme()->Encrypt(expanded, context.publicKey);
  return makeCiphertext(std::move(encrypted->GetElements()), scale, false);
}

std::vector<double> decrypt(const Context& context, const Ciphertext& value) {
  require(context.secretKey != nullptr, "the secret key is missing");
  // One prime beyond the scale's holds any sensible value, and further ones only slow the decoding.
  const int level = std::min(value.level, value.raw ? 2 : 1);
  const Ciphertext low = combine(context, {{value, 1}}, 0, level, value.scale, value.raw);
  const auto encrypted = context.toLibrary(std::move(*low.polynomials));
  encrypted->SetKeyTag(context.secretKey->GetKeyTag());
  encrypted->SetLevel(context.parameters.depth - level);
  encrypted->SetNoiseScaleDeg(value.raw ? 2 : 1);
  encrypted->SetScalingFactor(value.scale);
  encrypted->SetSlots(context.parameters.slots());
  lbcrypto::Plaintext message;
  context.library->Decrypt(context.secretKey, encrypted, &message);
  return message->GetRealPackedValue();
}

}  // namespace blindgrad
