// The key pair, encryption and decryption.
#include "bridge.h"

namespace blindgrad {
namespace {

// OpenFHE's own PrecomputeCRTTables would choose P by itself, and build tables for arithmetic that it is not asked for.
class Tables : public lbcrypto::CryptoParametersCKKSRNS {
 public:
  Tables(const Context& context, Basis basis, int multiplier, float deviation)
      : CryptoParametersCKKSRNS(
            moduliOf(context, {basis.level}),
            std::make_shared<lbcrypto::EncodingParamsImpl>(context.parameters.scaleBits, context.parameters.slots()),
            deviation, kAssurance, lbcrypto::HEStd_NotSet, 0, lbcrypto::UNIFORM_TERNARY, 2, lbcrypto::HYBRID,
            lbcrypto::FLEXIBLEAUTO) {
    // In any other mode the public key lies over QP.
    SetPREMode(lbcrypto::NOT_SET);
    SetNoiseScale(1);
    m_numPartQ = context.parameters.digitsAt(basis.level);
    m_numPerPartQ = context.parameters.primesPerDigit();
    m_paramsQP = moduliOf(context, basis);
    m_paramsP = std::make_shared<LibraryPolynomial::Params>(
        2 * context.ring, m_paramsQP->GetParamPartition(basis.level + 1, basis.towers() - 1));
    for (int level = 0; level <= basis.level; ++level) {
      m_PModq.emplace_back(context.auxiliaryProduct(0, multiplier, context.prime(level)));
    }
  }

 private:
  static constexpr float kAssurance = 36;  // OpenFHE's default
};

// Eight deviations never occur by chance.
constexpr double kUnlikely = 8;

}  // namespace

Moduli moduliOf(const Context& context, Basis basis) {
  std::vector<NativeInteger> primes, roots;
  for (size_t tower = 0; tower < basis.towers(); ++tower) {
    primes.emplace_back(context.prime(basis, tower).prime);
    roots.emplace_back(context.prime(basis, tower).root);
  }
  return std::make_shared<LibraryPolynomial::Params>(2 * context.ring, primes, roots);
}

LibraryContext libraryFor(const Context& context, Basis basis, int multiplier, float deviation) {
  using namespace lbcrypto;
  const auto scheme = std::make_shared<SchemeCKKSRNS>();
  scheme->SetKeySwitchingTechnique(HYBRID);
  auto library = std::make_shared<CryptoContextImpl<DCRTPoly>>(
      std::make_shared<Tables>(context, basis, multiplier, deviation), scheme, CKKSRNS_SCHEME);
  library->Enable(PKE | KEYSWITCH);
  return library;
}

void activate(const Context& context) {
  const Basis whole = context.wholeBasis();
  for (size_t tower = 0; tower < whole.towers(); ++tower) {
    const Prime& prime = context.prime(whole, tower);
    ChineseRemainderTransformFTT<NativeVector>().PreCompute(prime.root, 2 * context.ring, prime.prime);
  }
}

// OpenFHE's tags after v1.4.2 lose the deviation inside a parallel loop of KeySwitchGen, and sample with 1.0.
void checkError(const LibraryTower& b, const LibraryTower& a, const LibraryTower& secret) {
  LibraryTower error = b + a * secret;
  error.SetFormat(Format::COEFFICIENT);
  const Word prime = error.GetModulus().ConvertToInt();
  double energy = 0;
  for (size_t index = 0; index < error.GetLength(); ++index) {
    const Word residue = error[index].ConvertToInt();
    energy += std::pow(static_cast<double>(std::min(residue, prime - residue)), 2);
  }
  const double count = error.GetLength(), deviation = std::sqrt(energy / count);
  if (std::abs(std::log(deviation / kErrorDeviation)) <= kUnlikely / std::sqrt(2 * count)) return;
  throw std::runtime_error(
      "this OpenFHE made a key whose error has a deviation of " + std::to_string(deviation) +
      ", and security needs 3.19. Use OpenFHE v1.4.2: unset BLINDGRAD_OPENFHE for the prebuilt one");
}

KeyPair::KeyPair(const Context& context, float deviation)
    : state_(new State{context, deviation,
                       libraryFor(context, context.wholeBasis(), context.wholeBasis().auxiliary, deviation), nullptr,
                       nullptr, nullptr}) {}

KeyPair::~KeyPair() = default;

uint64_t KeyPair::generate() {
  activate(state_->context);
  const auto pair = state_->library->GetScheme()->KeyGen(state_->library, false);
  const auto& parts = pair.publicKey->GetPublicElements();
  checkError(parts[0].GetElementAtIndex(0), parts[1].GetElementAtIndex(0),
             pair.secretKey->GetPrivateElement().GetElementAtIndex(0));
  state_->secretKey = pair.secretKey;
  state_->publicKey = pair.publicKey;
  requireUniformSecret();
  return std::uniform_int_distribution<uint64_t>(1)(lbcrypto::PseudoRandomNumberGenerator::GetPRNG());
}

int KeyPair::secretWeight() const {
  activate(state_->context);
  LibraryTower coefficients = state_->secret().GetElementAtIndex(0);
  coefficients.SetFormat(Format::COEFFICIENT);
  int weight = 0;
  for (size_t index = 0; index < coefficients.GetLength(); ++index) weight += coefficients[index] != 0 ? 1 : 0;
  return weight;
}

// A uniform ternary secret has two thirds of its coefficients non-zero.
void KeyPair::requireUniformSecret() const {
  const auto ring = static_cast<double>(state_->context.ring);
  require(std::abs(secretWeight() - ring * 2 / 3) <= kUnlikely * std::sqrt(ring * 2 / 9),
          "the secret key is not uniform ternary");
}

Ciphertext KeyPair::encrypt(const Slots& values, int level) const {
  require(state_->publicKey != nullptr, "the public key is missing");
  const Context& context = state_->context;
  activate(context);
  const double scale = context.scales[level];

  // OpenFHE refuses a vector whose coefficients all round to zero, which takes values this small.
  const double least = std::sqrt(2) * static_cast<double>(values.size()) / scale;
  const bool negligible =
      std::all_of(values.begin(), values.end(), [&](auto value) { return std::abs(value) < least; });
  lbcrypto::CKKSPackedEncoding message(moduliOf(context, {level}), state_->library->GetEncodingParams(),
                                       negligible ? Slots(values.size()) : values, 1, context.parameters.depth - level,
                                       scale, values.size(), lbcrypto::COMPLEX);
  message.Encode();
  const auto encrypted =
      state_->library->GetScheme()->Encrypt(message.GetElement<LibraryPolynomial>(), state_->publicKey);

  Parts parts = blankParts(context, 2, {level});
  for (size_t part = 0; part < parts.size(); ++part) {
    copyInto(context, parts[part], encrypted->GetElements()[part], {level});
  }
  return makeCiphertext(std::move(parts), scale, false);
}

std::vector<double> KeyPair::decrypt(const Ciphertext& value) const {
  require(state_->secretKey != nullptr, "the secret key is missing");
  const Context& context = state_->context;
  activate(context);
  const int level = decryptionLevel(value);
  std::vector<LibraryPolynomial> parts;
  for (const Polynomial& part : *value.polynomials) parts.push_back(toLibrary(context, part, {level}));
  const auto encrypted = std::make_shared<lbcrypto::CiphertextImpl<LibraryPolynomial>>(
      state_->library, state_->secretKey->GetKeyTag(), lbcrypto::CKKS_PACKED_ENCODING);
  encrypted->SetElements(std::move(parts));
  encrypted->SetLevel(context.parameters.depth - level);
  encrypted->SetNoiseScaleDeg(value.raw ? 2 : 1);
  encrypted->SetScalingFactor(value.scale);
  encrypted->SetSlots(context.parameters.slots());
  lbcrypto::Plaintext message;
  state_->library->Decrypt(state_->secretKey, encrypted, &message);
  return message->GetRealPackedValue();
}

std::vector<TowerList> KeyPair::residues(KeyKind half) const {
  if (half == KeyKind::Secret) return {towersOf(state_->secret())};
  if (half == KeyKind::Ephemeral) return {towersOf(state_->ephemeral())};
  require(state_->publicKey != nullptr, "the public key is missing");
  const auto& parts = state_->publicKey->GetPublicElements();
  return {towersOf(parts[0]), towersOf(parts[1])};
}

void KeyPair::load(KeyKind half, const std::function<void(const std::vector<TowerList>&)>& fill) {
  std::vector<LibraryPolynomial> parts(half == KeyKind::Public ? 2 : 1);
  std::vector<TowerList> towers;
  for (LibraryPolynomial& part : parts) {
    part = LibraryPolynomial(state_->library->GetElementParams(), Format::EVALUATION, true);
    towers.push_back(towersOf(part));
  }
  fill(towers);
  if (half != KeyKind::Public) {
    (half == KeyKind::Secret ? state_->secretKey : state_->ephemeralKey) =
        asSecretKey(state_->library, std::move(parts[0]));
  } else {
    state_->publicKey = std::make_shared<lbcrypto::PublicKeyImpl<LibraryPolynomial>>(state_->library);
    state_->publicKey->SetPublicElements(std::move(parts));
  }
}

void KeyPair::drop(KeyKind half) {
  if (half == KeyKind::Secret) state_->secretKey = nullptr;
  if (half == KeyKind::Public) state_->publicKey = nullptr;
  if (half == KeyKind::Ephemeral) state_->ephemeralKey = nullptr;
}

}  // namespace blindgrad
