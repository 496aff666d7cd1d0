// write_cases FILE [SEED]: draws operands for every kernel, and has OpenFHE work out the results.
#include <fstream>
#include <random>

#include "cases.h"
#include "library/bridge.h"

namespace blindgrad {
namespace {

using lbcrypto::BigInteger;

enum class Pattern { Random, Zeros, Largest, Half, Extremes };

class Writer {
 public:
  Writer(std::ostream& out, std::mt19937_64& random, size_t ring, int bits)
      : out_(out), random_(random), ring_(ring), modulus_(modulusOf(bits, 0)) {}

  void ntts(Pattern pattern) {
    const LibraryTower operand = draw(modulus_, pattern, Format::COEFFICIENT);
    LibraryTower evaluations = operand;
    evaluations.SetFormat(Format::EVALUATION);
    write(Kernel::Ntt, {}, {wordsIn(operand)}, {{1}}, evaluations);

    LibraryTower coefficients = draw(modulus_, pattern);
    const Words in = wordsIn(coefficients);
    coefficients.SetFormat(Format::COEFFICIENT);
    Case::Call call{};
    call.factor = std::max<Word>(1, residue(prime(), pattern));
    call.constant = residue(prime(), pattern);
    write(Kernel::InverseNtt, call, {in}, {},
          plus(coefficients * NativeInteger(call.factor) * NativeInteger(ring_), call.constant));
  }

  void add(Pattern pattern) {
    const LibraryTower left = draw(modulus_, pattern), right = draw(modulus_, pattern);
    write(Kernel::Add, {}, {wordsIn(left)}, {wordsIn(right)}, left + right);
  }

  // From primes of `sourceBits` to this one, by OpenFHE's base conversion: by itself, and within an NTT.
  void convert(Pattern pattern, size_t terms, int sourceBits) {
    std::vector<std::shared_ptr<lbcrypto::ILNativeParams>> sources(terms, modulusOf(sourceBits, 1)), targets{modulus_};
    const auto from = std::make_shared<LibraryPolynomial::Params>(2 * ring_, sources);
    const auto to = std::make_shared<LibraryPolynomial::Params>(2 * ring_, targets);
    LibraryPolynomial operand(from, Format::COEFFICIENT, true);
    std::vector<Words> in;
    Words factors;
    std::vector<std::vector<NativeInteger>> weights;
    // OpenFHE's conversion has no signs, so it is given each residue plus this, and the excess is taken off.
    const Word half = sources[0]->GetModulus().ConvertToInt() / 2;
    NativeInteger shifts(0);
    for (size_t term = 0; term < terms; ++term) {
      const LibraryTower source = draw(sources[term], pattern, Format::COEFFICIENT);
      in.push_back(wordsIn(source));
      operand.SetElementAtIndex(term, plus(source, half));
      factors.push_back(residue(prime(), pattern));
      shifts.ModAddEq(NativeInteger(half).ModMul(factors.back(), prime()), prime());
      weights.push_back({factors.back()});
    }
    const std::vector<NativeInteger> ones(terms, 1);
    const std::vector<NativeInteger> quotients(terms, NativeInteger(1).PrepModMulConst(sources[0]->GetModulus()));
    const auto barrett = ((BigInteger(1) << 128) / BigInteger(prime())).ConvertToInt<DoubleNativeInt>();
    const LibraryPolynomial converted = operand.ApproxSwitchCRTBasis(from, to, ones, quotients, weights, {barrett});
    Case::Call call{};
    call.constant = residue(prime(), pattern);
    call.source = sources[0]->GetModulus().ConvertToInt();
    LibraryTower result =
        plus(converted.GetElementAtIndex(0), NativeInteger(call.constant).ModSub(shifts, prime()).ConvertToInt());
    write(Kernel::Combine, call, in, {factors}, result);

    const LibraryTower addend = draw(modulus_, pattern);
    call.factor = std::max<Word>(1, residue(prime(), pattern));
    result.SetFormat(Format::EVALUATION);
    write(Kernel::Ntt, call, in, {factors, wordsIn(addend)}, result + addend * NativeInteger(call.factor));
  }

  void dot(Pattern pattern, size_t terms, int runBits) {
    LibraryTower total(modulus_, Format::EVALUATION, true);
    std::vector<Words> left, right;
    for (size_t term = 0; term < terms; ++term) {
      const LibraryTower value = draw(modulus_, pattern);
      LibraryTower factor = draw(modulus_, pattern);
      Words runs = wordsIn(factor);
      runs.resize((ring_ >> runBits) + (runBits == 0 ? 0 : kMostLanes));
      for (size_t index = 0; index < ring_; ++index) factor[index] = runs[index >> runBits];
      total += value * factor;
      left.push_back(wordsIn(value));
      right.push_back(runs);
    }
    Case::Call call{};
    call.runBits = runBits;
    write(Kernel::Dot, call, left, right, total);
  }

  void tensor(Pattern pattern, size_t pairs) {
    std::vector totals(3, LibraryTower(modulus_, Format::EVALUATION, true));
    std::vector<Words> in;
    for (size_t pair = 0; pair < pairs; ++pair) {
      std::array<LibraryTower, 4> parts;
      for (LibraryTower& part : parts) in.push_back(wordsIn(part = draw(modulus_, pattern)));
      const auto& [a0, a1, b0, b1] = parts;
      totals[0] += a0 * b0;
      totals[1] += a0 * b1 + a1 * b0;
      totals[2] += a1 * b1;
    }
    Words expected;
    for (const LibraryTower& total : totals) expected.insert(expected.end(), wordsOf(total), wordsOf(total) + ring_);
    write(Kernel::Tensor, {}, in, {}, expected);
  }

  // `left` has the digits, and `right` the key and then any addends: the moved one, and the two unmoved.
  void keyProduct(Pattern pattern, size_t terms, uint32_t exponent, bool addends) {
    std::vector totals(2, LibraryTower(modulus_, Format::EVALUATION, true));
    std::vector<Words> left, right;
    const auto drawInto = [&](std::vector<Words>& list) {
      LibraryTower tower = draw(modulus_, pattern);
      list.push_back(wordsIn(tower));
      return tower;
    };
    for (size_t term = 0; term < terms; ++term) {
      const LibraryTower digit = drawInto(left);
      for (LibraryTower& total : totals) total += digit * drawInto(right);
    }
    Case::Call call{};
    call.exponent = exponent;
    call.factor = std::max<Word>(1, residue(prime(), pattern));
    if (addends) totals[0] += drawInto(right) * NativeInteger(call.factor);
    Words expected;
    for (LibraryTower& total : totals) {
      total = total.AutomorphismTransform(exponent);
      if (addends) total += drawInto(right) * NativeInteger(call.factor);
      expected.insert(expected.end(), wordsOf(total), wordsOf(total) + ring_);
    }
    write(Kernel::KeyProduct, call, left, right, expected);
  }

 private:
  using Modulus = std::shared_ptr<lbcrypto::ILNativeParams>;

  // The largest primes of a width leave the least room.
  Modulus modulusOf(int bits, int skipped) const {
    auto prime = lbcrypto::LastPrime<NativeInteger>(bits, 2 * ring_);
    while (skipped-- > 0) prime = lbcrypto::PreviousPrime(prime, 2 * ring_);
    return std::make_shared<lbcrypto::ILNativeParams>(2 * ring_, prime, lbcrypto::RootOfUnity(2 * ring_, prime));
  }

  Word prime() const { return modulus_->GetModulus().ConvertToInt(); }

  Word residue(Word prime, Pattern pattern) {
    if (pattern == Pattern::Random) return random_() % prime;
    if (pattern == Pattern::Extremes) return Words{0, 1, prime / 2, prime / 2 + 1, prime - 2, prime - 1}[random_() % 6];
    // The largest of a path whose residues are centred.
    if (pattern == Pattern::Half) return prime / 2;
    return pattern == Pattern::Zeros ? 0 : prime - 1;
  }

  LibraryTower draw(const Modulus& modulus, Pattern pattern, Format format = Format::EVALUATION) {
    LibraryTower tower(modulus, format, true);
    for (size_t index = 0; index < ring_; ++index)
      tower[index] = residue(modulus->GetModulus().ConvertToInt(), pattern);
    return tower;
  }

  static LibraryTower plus(LibraryTower tower, Word constant) {
    tower.SetValues(tower.GetValues().ModAdd(constant), tower.GetFormat());
    return tower;
  }

  Words wordsIn(const LibraryTower& tower) const { return {wordsOf(tower), wordsOf(tower) + ring_}; }

  void write(Kernel kernel, Case::Call call, std::vector<Words> left, std::vector<Words> right,
             const LibraryTower& expected) {
    write(kernel, call, std::move(left), std::move(right), wordsIn(expected));
  }

  void write(Kernel kernel, Case::Call call, std::vector<Words> left, std::vector<Words> right, Words expected) {
    call.kernel = kernel;
    call.prime = prime();
    call.root = modulus_->GetRootOfUnity().ConvertToInt();
    call.ring = ring_;
    if (call.source == 0) call.source = prime();
    put(out_, Case{call, std::move(left), std::move(right), std::move(expected)});
  }

  std::ostream& out_;
  std::mt19937_64& random_;
  const size_t ring_;
  const Modulus modulus_;
};

void writeCases(std::ostream& out, std::mt19937_64& random) {
  constexpr std::array kPatterns{Pattern::Random, Pattern::Zeros, Pattern::Largest, Pattern::Half, Pattern::Extremes};
  // On either side of each path's longest unreduced sum, and of twice that. OpenFHE's own conversion holds 256.
  constexpr std::array kTerms{1, 2, 3, 4, 5, 7, 8, 9, 15, 16, 17, 32, 33, 254, 255, 256};
  for (int logRing = 6; logRing <= 17; ++logRing) {
    const size_t ring = size_t{1} << logRing;
    const auto widths =
        logRing <= 13 ? std::vector{24, 30, 39, 45, 46, 49, 50, 51, 57, 60} : std::vector{45, 46, 50, 57, 60};
    for (const int bits : widths) {
      Writer writer(out, random, ring, bits);
      for (const Pattern pattern : kPatterns) {
        if (logRing <= 13 || pattern == Pattern::Random || pattern == Pattern::Largest) writer.ntts(pattern);
        if (logRing == 13 && bits == 50) writer.tensor(pattern, 4);
        if (logRing > 6 && logRing <= 13 && bits == 50) writer.convert(pattern, 7, 50);
        if (logRing > 11) continue;
        writer.add(pattern);
        if (bits == 50 || bits == 60) writer.dot(pattern, 2, static_cast<int>(random() % logRing));
        if (logRing > 6) continue;
        for (const size_t terms : kTerms) {
          for (const int sourceBits : {30, 50, 60}) writer.convert(pattern, terms, sourceBits);
          writer.dot(pattern, terms, 0);
          for (const bool addends : {false, true}) writer.keyProduct(pattern, terms, addends ? 5 : 1, addends);
        }
        writer.dot(pattern, 511, 0);
        for (const size_t pairs : {1, 2, 3, 4, 6, 8, 31}) writer.tensor(pattern, pairs);
        for (int runBits = 1; runBits < logRing; ++runBits) writer.dot(pattern, 17, runBits);
      }
      // Every residue of the exponent modulo 16 shuffles a vector's lanes in its own way.
      if (bits != 50) continue;
      writer.keyProduct(Pattern::Random, 2, 2 * ring - 1, true);
      for (uint32_t low = 1; low < 16; low += 2) {
        writer.keyProduct(Pattern::Random, 1, random() % (ring / 8) * 16 + low, false);
      }
    }
  }
}

}  // namespace
}  // namespace blindgrad

int main(int count, char** args) {
  if (count < 2) return 2;
  std::ofstream out(args[1], std::ios::binary);
  std::mt19937_64 random(count > 2 ? std::stoull(args[2]) : 1);
  blindgrad::writeCases(out, random);
  return out.flush() ? 0 : 1;
}
