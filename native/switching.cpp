// The operations that switch keys.
//
// A hybrid key switch decomposes a polynomial, multiplies the digits by the key in the extended basis QP, and divides
// by P. The first and last steps are the dear ones, so rotations of one value share a decomposition and sums are taken
// before the division ("double hoisting": Bossuat, Mouchet, Troncoso-Pastoriza and Hubaux, 2021).
//
// All between those two steps is done a tower at a time. That keeps every thread busy and the temporaries in cache,
// where OpenFHE's own product with a key runs on one thread and copies its result.
#include "context.h"

namespace blindgrad {
namespace {

// P times a ciphertext, as two parts over QP.
using Extended = std::vector<Polynomial>;

template <typename MakeTower>
Extended extendedFromTowers(const Context& context, int level, const MakeTower& makeTower) {
  const Moduli& moduli = context.extended[level];
  Extended result(2, Polynomial(moduli, Format::EVALUATION, false));
  parallelFor(2 * moduli->GetParams().size(),
              [&](size_t job) { result[job % 2].GetAllElements()[job / 2] = makeTower(job % 2, job / 2); });
  return result;
}

// A polynomial, decomposed for products with any number of keys.
class Digits {
 public:
  Digits(const Context& context, const Polynomial& whole)
      : level(whole.GetNumOfElements() - 1),
        context_(context),
        digits_(context.library->GetScheme()->EvalKeySwitchPrecomputeCore(whole, context.tables)) {}

  // One tower of one part of the product.
  Tower times(const SwitchingKey& key, size_t part, size_t index) const {
    const auto& keyDigits = part == 0 ? key->GetBVector() : key->GetAVector();
    const auto product = [&](size_t digit) {
      return (*digits_)[digit].GetElementAtIndex(index) *
             keyDigits[digit].GetElementAtIndex(context_.towerInFullBasis(level, index));
    };
    Tower total = product(0);
    for (size_t digit = 1; digit < digits_->size(); ++digit) total += product(digit);
    return total;
  }

  const int level;

 private:
  const Context& context_;
  std::shared_ptr<std::vector<Polynomial>> digits_;
};

Tower timesP(const Context& context, const Polynomial& part, size_t index) {
  const size_t primes = part.GetNumOfElements();
  return index < primes ? part.GetElementAtIndex(index) * context.tables->GetPModq()[index]
                        : Tower(context.extended[primes - 1]->GetParams()[index], Format::EVALUATION, true);
}

Polynomial divideByP(const Context& context, Polynomial part) {
  auto& towers = part.GetAllElements();
  const size_t primes = towers.size() - context.tables->GetParamsP()->GetParams().size();
  parallelFor(towers.size(), [&](size_t index) {
    towers[index] += context.roundingOffset.GetElementAtIndex(context.towerInFullBasis(primes - 1, index));
  });
  return context.library->GetScheme()->KeySwitchDownFirstElement(context.toLibrary(listOf(std::move(part))));
}

std::vector<Polynomial> divideByP(const Context& context, Extended value) {
  forEachPart(value, [&](Polynomial& part) { part = divideByP(context, std::move(part)); });
  return value;
}

// The two parts that stand for `whole` times the key's old secret.
std::vector<Polynomial> switchKey(const Context& context, const Polynomial& whole, const SwitchingKey& key) {
  const auto product = [&](const Digits& digits) {
    return extendedFromTowers(context, digits.level,
                              [&](size_t part, size_t index) { return digits.times(key, part, index); });
  };
  // Two statements, so that the digits are freed before the division.
  Extended switched = product(Digits(context, whole));
  return divideByP(context, std::move(switched));
}

// A rotation or the conjugation.
class Automorphism {
 public:
  Automorphism(const Context& context, KeyKind kind, int by, int level)
      : key_(context.key(kind, by, level).key),
        exponent_(context.automorphism(kind, by)),
        permutation_(permutationOf(context, exponent_)) {}

  // One tower of the extended image of a ciphertext. `first` is that tower of P times its first part.
  Tower image(const Tower& first, const Digits& second, size_t part, size_t index) const {
    Tower switched = second.times(key_, part, index);
    if (part == 0) switched += first;
    return switched.AutomorphismTransform(exponent_, permutation_);
  }

 private:
  SwitchingKey key_;
  uint32_t exponent_;
  std::vector<uint32_t> permutation_;
};

Extended sumOfImages(const Context& context, const Ciphertext& value, const std::vector<Automorphism>& maps) {
  const Polynomials& parts = *value.polynomials;
  const Digits second(context, parts[1]);
  return extendedFromTowers(context, value.level, [&](size_t part, size_t index) {
    const Tower first = part == 0 ? timesP(context, parts[0], index) : Tower();
    Tower total = maps[0].image(first, second, part, index);
    for (size_t map = 1; map < maps.size(); ++map) total += maps[map].image(first, second, part, index);
    return total;
  });
}

// Only the term's second part has to leave the extended basis.
void addImage(const Context& context, Extended& total, Extended term, const Automorphism& map) {
  const Digits second(context, divideByP(context, std::move(term[1])));
  parallelFor(2 * term[0].GetNumOfElements(), [&](size_t job) {
    const size_t part = job % 2, index = job / 2;
    total[part].GetAllElements()[index] += map.image(term[0].GetElementAtIndex(index), second, part, index);
  });
}

// For each giant step, the sum of its diagonals times the baby steps. No baby step outlives its tower.
std::vector<Extended> innerSums(const Context& context, const Ciphertext& value, const EncodedMatrix& matrix,
                                const std::vector<const EncodedMatrix::GiantStep*>& giantSteps) {
  const Polynomials& parts = *value.polynomials;
  const Moduli& moduli = context.extended[value.level];
  const Digits second(context, parts[1]);
  std::vector<Automorphism> babySteps;
  for (int step = 1; step < matrix.babySteps; ++step) {
    babySteps.emplace_back(context, KeyKind::Rotation, step * matrix.stride, value.level);
  }

  std::vector<Extended> sums(giantSteps.size(), Extended(2, Polynomial(moduli, Format::EVALUATION, false)));
  parallelFor(2 * moduli->GetParams().size(), [&](size_t job) {
    const size_t part = job % 2, index = job / 2;
    const Tower unmoved = timesP(context, parts[part], index);
    Tower product(moduli->GetParams()[index], Format::EVALUATION, true);
    for (Extended& sum : sums) sum[part].GetAllElements()[index] = product;
    for (int step = 0; step < matrix.babySteps; ++step) {
      const Tower moved = step == 0 ? unmoved : babySteps[step - 1].image(unmoved, second, part, index);
      for (size_t giant = 0; giant < sums.size(); ++giant) {
        const Plaintext& diagonal = (*giantSteps[giant])[step];
        if (diagonal.residues.empty()) continue;
        expand(diagonal.residues[index], product);
        product *= moved;
        sums[giant][part].GetAllElements()[index] += product;
      }
    }
  });
  return sums;
}

}  // namespace

Ciphertext relinearize(const Context& context, const Ciphertext& value) {
  const Polynomials& parts = *value.polynomials;
  auto result = switchKey(context, parts[2], context.key(KeyKind::Relinearization, 0, value.level).key);
  result[0] += parts[0];
  result[1] += parts[1];
  return makeCiphertext(std::move(result), value.scale, value.raw);
}

Ciphertext rotate(const Context& context, const Ciphertext& value, const std::vector<int>& offsets) {
  std::vector<Automorphism> moves;
  for (const int by : offsets) {
    if (by != 0) moves.emplace_back(context, KeyKind::Rotation, by, value.level);
  }
  if (moves.empty()) return sum(context, {{value, static_cast<long double>(offsets.size())}});

  auto result = divideByP(context, sumOfImages(context, value, moves));
  for (size_t unmoved = moves.size(); unmoved < offsets.size(); ++unmoved) {
    for (size_t part = 0; part < result.size(); ++part) result[part] += (*value.polynomials)[part];
  }
  return makeCiphertext(std::move(result), value.scale, value.raw);
}

Ciphertext conjugate(const Context& context, const Ciphertext& value) {
  Extended result = sumOfImages(context, value, {Automorphism(context, KeyKind::Conjugation, 0, value.level)});
  return makeCiphertext(divideByP(context, std::move(result)), value.scale, value.raw);
}

Ciphertext multiply(const Context& context, const Ciphertext& value, const EncodedMatrix& matrix) {
  // From the farthest giant step on the right to the farthest on the left.
  std::vector<const EncodedMatrix::GiantStep*> giantSteps;
  for (auto step = matrix.right.rbegin(); step != matrix.right.rend(); ++step) giantSteps.push_back(&*step);
  for (const auto& step : matrix.left) giantSteps.push_back(&step);
  std::vector<Extended> sums = innerSums(context, value, matrix, giantSteps);

  // Horner's rule from each end inwards needs one key for each direction.
  const int middle = matrix.right.size(), giantStride = matrix.babySteps * matrix.stride;
  const auto foldInwards = [&](int from, int direction, int by) {
    if (from == middle) return;
    const Automorphism rotation(context, KeyKind::Rotation, by, value.level);
    for (int step = from; step != middle; step += direction) {
      addImage(context, sums[step + direction], std::move(sums[step]), rotation);
    }
  };
  foldInwards(0, 1, context.parameters.slots() - giantStride);
  foldInwards(sums.size() - 1, -1, giantStride);
  return makeCiphertext(divideByP(context, std::move(sums[middle])), value.scale * matrix.scale, true);
}

// Sparse-secret encapsulation (Bossuat, Troncoso-Pastoriza and Hubaux, 2022): the multiples of q0 that appear grow with
// the secret's weight, so the modulus is raised under a sparse one.
Ciphertext raiseModulus(const Context& context, const Ciphertext& value) {
  const int top = context.parameters.depth;
  const EvaluationKey& keys = context.key(KeyKind::Encapsulation, 0, top);
  auto input = context.toLibrary(*value.polynomials);
  const auto sparse = lbcrypto::FHECKKSRNS::KeySwitchSparse(input, keys.toSparse);

  const auto raise = [&](const Polynomial& part) {
    Tower coefficients = part.GetElementAtIndex(0);
    coefficients.SetFormat(Format::COEFFICIENT);
    Polynomial raised(context.chain[top], Format::COEFFICIENT);
    raised = coefficients;
    raised.SetFormat(Format::EVALUATION);
    return raised;
  };
  auto result = switchKey(context, raise(sparse->GetElements()[1]), keys.key);
  result[0] += raise(sparse->GetElements()[0]);
  return makeCiphertext(std::move(result), value.scale, false);
}

}  // namespace blindgrad
