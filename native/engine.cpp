#include "engine.h"

#include <algorithm>
#include <cmath>
#include <tuple>

#include "library/public.h"
#include "ring/arithmetic.h"
#include "ring/encode.h"
#include "ring/switching.h"
#include "system/allocator.h"
#include "system/threads.h"

namespace blindgrad {
namespace {

constexpr int kMinPrimeBits = 20;
constexpr int kMaxPrimeBits = 60;

// Larger numbers overflow OpenFHE's encoder or the chain. The comparison also rejects NaN.
constexpr double kMaxMagnitude = 0x1p53;

bool isPowerOfTwo(int number) { return number > 0 && (number & (number - 1)) == 0; }

void checkRange(const std::string& name, int number, int least, int most) {
  require(least <= number && number <= most, name + " must be from " + std::to_string(least) + " to " +
                                                 std::to_string(most) + ", not " + std::to_string(number));
}

void checkNumber(double number) {
  if (!(std::abs(number) <= kMaxMagnitude)) throw std::invalid_argument("numbers must be finite and at most 2^53");
}

void checkRescaled(const Ciphertext& value) { require(!value.raw, "the operand is raw and must be rescaled first"); }

int partsOf(const Ciphertext& value) { return value.postponed ? 2 : value.parts; }

void checkTwoParts(const Ciphertext& value) {
  require(partsOf(value) == 2, "the operand has three parts and must be relinearised first");
}

void checkWidths(const Parameters& parameters) {
  const auto& [chain, auxiliary] = std::tie(parameters.primeBits, parameters.auxiliaryBits);
  if (chain.empty() && auxiliary.empty()) return;
  require(chain.size() == static_cast<size_t>(parameters.depth) + 1, "primeBits must have a width for each level");
  require(chain[0] == parameters.scaleBits + parameters.correction,
          "the first prime must have the scale's bits and the correction");
  require(!auxiliary.empty() && auxiliary.size() <= 2 * chain.size(), "auxiliaryBits has too few widths, or too many");
  for (const auto* widths : {&chain, &auxiliary}) {
    for (const int bits : *widths) checkRange("a prime's bits", bits, kMinPrimeBits, kMaxPrimeBits);
  }
}

void checkFourierStages(const std::vector<FourierStage>& stages, int slots) {
  require(stages.size() >= 2, "each of the bootstrap's transforms needs at least two stages");
  for (const auto& [layers, babySteps] : stages) {
    checkRange("a stage's layers", layers, 1, 16);
    require(isPowerOfTwo(babySteps) && babySteps <= 1 << layers, "baby steps must be a power of two up to 2^layers");
    slots >>= layers;
  }
  require(slots == 1, "the layers of each transform must add up to log2 of the bootstrap's slots");
}

void checkBootstrap(const Parameters& parameters) {
  const auto& [slots, coeffsToSlots, slotsToCoeffs] = parameters.bootstrap;
  require(isPowerOfTwo(slots) && slots <= parameters.slots(),
          "the bootstrap's slots must be a power of two up to half the ring");
  checkFourierStages(coeffsToSlots, slots);
  checkFourierStages(slotsToCoeffs, slots);
  const int levels = coeffsToSlots.size() + parameters.sine().levels() + slotsToCoeffs.size();
  require(levels <= parameters.depth, "the bootstrap needs a depth of at least " + std::to_string(levels));
}

}  // namespace

Engine::Engine(const Parameters& parameters) : parameters_(parameters) {
  checkRange("logRing", parameters.logRing, 6, 17);
  checkRange("depth", parameters.depth, 1, 120);
  checkRange("scaleBits", parameters.scaleBits, kMinPrimeBits, kMaxPrimeBits - 1);
  checkRange("correction", parameters.correction, 1, kMaxPrimeBits - parameters.scaleBits);
  checkRange("digits", parameters.digits, 1, parameters.depth + 1);
  checkRange("parties", parameters.parties, 1, kMostParties);
  checkWidths(parameters);
  tuneAllocator();
  context_ = std::make_unique<Context>(parameters, chainOf(parameters));
  pair_ = std::make_unique<KeyPair>(*context_);
}

Engine::~Engine() {
  bootstrap_.reset();
  pair_.reset();
  context_.reset();
  trimAllocator();
}

Ciphertext Engine::settled(const Ciphertext& value) const {
  return value.postponed ? blindgrad::relinearize(*context_, value) : value;
}

void Engine::checkKey(const KeySpec& spec) const {
  if (spec.kind != KeyKind::Rotation) return require(spec.by == 0, "only a rotation key has an offset");
  checkRange("a rotation key's offset", spec.by, 1, parameters_.slots() - 1);
  checkRange("a rotation key's level", spec.level, 0, parameters_.depth);
}

Slots Engine::slotsOf(const std::vector<double>& values) const {
  const size_t count = parameters_.slots();
  require(values.size() == count || values.size() == 2 * count,
          "expected " + std::to_string(count) + " values, or twice as many with imaginary parts, not " +
              std::to_string(values.size()));
  std::for_each(values.begin(), values.end(), checkNumber);
  Slots slots(values.data(), values.data() + count);
  for (size_t index = count; index < values.size(); ++index) slots[index - count].imag(values[index]);
  return periodOf(slots);
}

// Dropping primes leaves an operand's scale as it was, so the factor makes up the difference.
double Engine::factorScale(int operandLevel, int level) const {
  checkRange("the operand's level", operandLevel, 1, parameters_.depth);
  checkRange("the product's level", level, 1, operandLevel);
  const double scale = context_->scales[level];
  return scale * (scale / context_->scales[operandLevel]);
}

// Removes the rounding of the tracked scale, so that a saved and loaded ciphertext equals its original.
Ciphertext Engine::canonical(Ciphertext value) const {
  const double scale = context_->scales[value.level];
  value.scale = value.raw ? scale * scale : scale;
  return value;
}

Description Engine::describe() const {
  Description description{0, {}, {}, threadCount(), context_->kernels.name};
  const Basis whole = context_->wholeBasis();
  for (size_t tower = 0; tower < whole.towers(); ++tower) {
    const Word prime = context_->prime(whole, tower).prime;
    (whole.inChain(tower) ? description.chainPrimes : description.auxiliaryPrimes).push_back(prime);
    description.modulusBits += std::log2(static_cast<double>(prime));
  }
  return description;
}

void Engine::generateKeyPair() {
  require(context_->keyTag == 0, "this engine already belongs to a key pair");
  context_->keyTag = pair_->generate();
}

void Engine::generateEvaluationKeys(const std::vector<KeySpec>& specs) {
  for (const KeySpec& spec : specs) {
    checkKey(spec);
    require(!isInLibrary(spec.kind), "the key pair is not an evaluation key");
    require(spec.kind != KeyKind::RelinearizationStart && !(spec.kind == KeyKind::Relinearization && spec.seed),
            "a joint relinearisation key takes two rounds");
  }
  // The pool cannot use what OpenFHE has freed, so what a larger group of keys needed goes back to the system.
  if (specs.size() < lastGroup_) trimAllocator();
  lastGroup_ = specs.size();
  std::vector<EvaluationKey> keys = pair_->evaluationKeys(specs);
  for (size_t index = 0; index < specs.size(); ++index) context_->keep(specs[index], std::move(keys[index]));
}

void Engine::dropKey(const KeySpec& spec) {
  checkKey(spec);
  pair_->drop(spec.kind);
  context_->drop(spec);
}

double Engine::timeLibraryRotation() const { return blindgrad::timeLibraryRotation(parameters_); }

int Engine::secretWeight() const { return pair_->secretWeight(); }

void Engine::prepareBootstrap() {
  if (bootstrap_) return;
  checkBootstrap(parameters_);
  trimAllocator();
  bootstrap_ = std::make_unique<Bootstrap>(*context_);
}

Ciphertext Engine::encrypt(const std::vector<double>& values, int level) const {
  const Slots slots = slotsOf(values);
  checkRange("the level", level, 0, parameters_.depth);
  return pair_->encrypt(slots, level);
}

Ciphertext Engine::zero(int level) const {
  checkRange("the level", level, 0, parameters_.depth);
  return makeCiphertext(zeroParts(*context_, level), context_->scales[level], false);
}

std::vector<double> Engine::decrypt(const Ciphertext& value) const { return pair_->decrypt(settled(value)); }

// OpenFHE's decoder takes an imaginary part for noise, so it is given two real values.
std::vector<double> Engine::decryptComplex(const Ciphertext& value) {
  checkTwoParts(value);
  if (const KeySpec spec{KeyKind::Conjugation}; !context_->holds(spec)) generateEvaluationKeys({spec});
  const Ciphertext whole = settled(value), mirrored = conjugate(whole);
  std::vector<double> parts = decrypt(sum(*context_, {{whole, 1}, {mirrored, 1}}));
  const std::vector<double> imaginary = decrypt(timesI(sum(*context_, {{whole, -1}, {mirrored, 1}})));
  parts.insert(parts.end(), imaginary.begin(), imaginary.end());
  for (double& part : parts) part /= 2;
  return parts;
}

Ciphertext Engine::add(const std::vector<Ciphertext>& values, const std::vector<double>& times, double constant) const {
  require(!values.empty() && values.size() == times.size(), "a sum needs one or more values, and a multiple for each");
  checkNumber(constant);
  std::vector<Term> terms;
  for (size_t index = 0; index < values.size(); ++index) {
    require(values[index].level == values[0].level, "the terms of a sum must be at one level");
    require(values[index].raw == values[0].raw, "a raw value can only be added to other raw values");
    checkNumber(times[index]);
    require(times[index] == std::round(times[index]), "the multiples in a sum must be whole numbers");
    terms.push_back({settled(values[index]), times[index]});
  }
  return sum(*context_, terms, constant);
}

Ciphertext Engine::multiply(const Ciphertext& left, const Ciphertext& right) const { return dot({left, right}); }

Ciphertext Engine::dot(const std::vector<Ciphertext>& values) const {
  require(!values.empty() && values.size() % 2 == 0, "a sum of products needs one or more pairs of values");
  for (const Ciphertext& value : values) {
    checkRescaled(value);
    require(value.level == values[0].level, "the factors of a product must be at one level");
  }
  checkRange("the product's level", values[0].level, 1, parameters_.depth);
  return blindgrad::dot(*context_, values);
}

Ciphertext Engine::multiplyScalar(const Ciphertext& value, double factor, int level) const {
  checkRescaled(value);
  checkNumber(factor);
  const double scale = factorScale(value.level, level);
  const Term term{value, factor * scale};
  return canonical(combine(*context_, {term}, 0, level, value.scale * scale, true));
}

Factor Engine::encodeFactor(const std::vector<double>& values, int operandLevel, int level) const {
  Slots slots = slotsOf(values);
  const double scale = factorScale(operandLevel, level);
  return {encode(*context_, std::move(slots), {level}, scale), operandLevel};
}

Ciphertext Engine::multiplyVector(const Ciphertext& value, const Factor& factor) const {
  checkRescaled(value);
  require(value.level == factor.operandLevel, "the factor was encoded for operands of another level");
  return canonical(blindgrad::multiply(*context_, value, factor.plaintext));
}

Ciphertext Engine::relinearize(const Ciphertext& value) const {
  require(partsOf(value) == 3, "only a product of two ciphertexts can be relinearised");
  context_->key(KeyKind::Relinearization, 0, value.level);
  // A rescaling nearly always follows, and the two together are cheaper and give the same residues.
  Ciphertext result = value;
  result.postponed = true;
  return result;
}

Ciphertext Engine::rescale(const Ciphertext& value) const {
  require(value.raw, "only a raw value can be rescaled");
  // The rounding of a third part would be multiplied by the square of the secret.
  checkTwoParts(value);
  return canonical(blindgrad::rescale(*context_, value));
}

Ciphertext Engine::decompose(const Ciphertext& value) const {
  checkTwoParts(value);
  return blindgrad::decompose(*context_, settled(value));
}

Ciphertext Engine::rotate(const Ciphertext& value, const std::vector<int>& offsets) const {
  checkTwoParts(value);
  require(!offsets.empty(), "a rotation needs at least one offset");
  for (const int by : offsets) checkRange("a rotation's offset", by, 0, parameters_.slots() - 1);
  return blindgrad::rotate(*context_, settled(value), offsets);
}

Ciphertext Engine::conjugate(const Ciphertext& value) const {
  checkTwoParts(value);
  return blindgrad::conjugate(*context_, settled(value));
}

Ciphertext Engine::timesI(const Ciphertext& value) const { return blindgrad::timesI(*context_, settled(value)); }

Ciphertext Engine::timesMonomial(const Ciphertext& value, int power) const {
  checkRange("a monomial's power", power, 0, 2 * parameters_.ring() - 1);
  auto kept = monomials_.find(power);
  if (kept == monomials_.end() || kept->second.level < value.level) {
    kept = monomials_.insert_or_assign(power, monomial(*context_, power, value.level)).first;
  }
  return blindgrad::timesMonomial(*context_, settled(value), kept->second);
}

Ciphertext Engine::bootstrap(const Ciphertext& value) const {
  require(bootstrap_ != nullptr, "prepareBootstrap must be called before the first bootstrap");
  require(value.level == 0, "a bootstrap starts at level 0, not level " + std::to_string(value.level));
  return canonical(bootstrap_->refresh(value));
}

size_t Engine::savedSize(const KeySpec& spec) const {
  checkKey(spec);
  return blindgrad::savedSize(*context_, spec);
}

size_t Engine::savedSize(const Ciphertext& value) const {
  return blindgrad::savedSize(parameters_, partsOf(value), value.level);
}

size_t Engine::save(const KeySpec& spec, Bytes into) const {
  checkKey(spec);
  return blindgrad::save(*context_, *pair_, spec, into);
}

size_t Engine::save(const Ciphertext& value, Bytes into) const {
  return blindgrad::save(*context_, settled(value), into);
}

void Engine::loadKey(const KeySpec& spec, Bytes from) {
  checkKey(spec);
  blindgrad::loadKey(*context_, *pair_, spec, from);
}

Ciphertext Engine::loadCiphertext(Bytes from) { return blindgrad::loadCiphertext(*context_, from); }

}  // namespace blindgrad
