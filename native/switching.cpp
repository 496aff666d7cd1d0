// The operations that switch keys.
//
// A hybrid key switch decomposes a polynomial, multiplies the digits by the key in the extended basis QP, and divides
// by P. The first and last steps are the dear ones, so rotations of one value share a decomposition and sums are taken
// before the division ("double hoisting": Bossuat, Mouchet, Troncoso-Pastoriza and Hubaux, 2021).
#include <mutex>

#include "context.h"

namespace blindgrad {
namespace {

using Digits = std::shared_ptr<std::vector<Polynomial>>;

// P times a ciphertext, as two parts over QP.
using Extended = std::vector<Polynomial>;

Digits decompose(const Context& context, const Polynomial& part) {
  return context.library->GetScheme()->EvalKeySwitchPrecomputeCore(part, context.tables);
}

Extended applyKey(const Context& context, const Digits& digits, const SwitchingKey& key, int level) {
  return std::move(*context.library->GetScheme()->EvalFastKeySwitchCoreExt(digits, key, context.chain[level]));
}

Polynomial timesP(const Context& context, const Polynomial& part) {
  const size_t primes = part.GetNumOfElements();
  const Moduli& moduli = context.extended[primes - 1];
  return fromTowers(moduli, [&](size_t index) {
    return index < primes ? part.GetElementAtIndex(index) * context.tables->GetPModq()[index]
                          : Tower(moduli->GetParams()[index], Format::EVALUATION, true);
  });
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
  for (Polynomial& part : value) part = divideByP(context, std::move(part));
  return value;
}

// An empty total counts as zero.
void accumulate(Extended& total, Extended term) {
  if (total.empty()) {
    total = std::move(term);
    return;
  }
  for (size_t part = 0; part < term.size(); ++part) total[part] += term[part];
}

// A ciphertext made ready for any number of automorphisms.
struct Hoisted {
  int level;
  Polynomial first;  // times P
  Digits second;
};

Hoisted hoist(const Context& context, const Ciphertext& value) {
  const Polynomials& parts = *value.polynomials;
  Digits digits = decompose(context, parts[1]);
  return {value.level, timesP(context, parts[0]), std::move(digits)};
}

Extended applyAutomorphism(const Context& context, const Hoisted& value, KeyKind kind, int by) {
  Extended result = applyKey(context, value.second, context.key(kind, by, value.level).key, value.level);
  result[0] += value.first;
  const uint32_t automorphism = context.automorphism(kind, by);
  const auto permutation = permutationOf(context, automorphism);
  for (Polynomial& part : result) {
    auto& towers = part.GetAllElements();
    parallelFor(towers.size(),
                [&](size_t index) { towers[index] = towers[index].AutomorphismTransform(automorphism, permutation); });
  }
  return result;
}

// Only the second part has to leave the extended basis.
Extended rotateExtended(const Context& context, Extended value, int by, int level) {
  Digits digits = decompose(context, divideByP(context, std::move(value[1])));
  return applyAutomorphism(context, {level, std::move(value[0]), std::move(digits)}, KeyKind::Rotation, by);
}

std::vector<Extended> babyStepsOf(const Context& context, const Ciphertext& value, const EncodedMatrix& matrix) {
  std::vector<Extended> steps(matrix.babySteps);
  if (matrix.babySteps > 1) {
    const Hoisted hoisted = hoist(context, value);
    parallelFor(steps.size() - 1, [&](size_t index) {
      steps[index + 1] = applyAutomorphism(context, hoisted, KeyKind::Rotation, (index + 1) * matrix.stride);
    });
  }
  for (const Polynomial& part : *value.polynomials) steps[0].push_back(timesP(context, part));
  return steps;
}

void addProducts(Extended& total, const std::vector<Extended>& babySteps, const EncodedMatrix::GiantStep& diagonals) {
  const Moduli moduli = babySteps[0][0].GetParams();
  while (total.size() < 2) total.emplace_back(moduli, Format::EVALUATION, true);
  parallelFor(moduli->GetParams().size(), [&](size_t index) {
    Tower product(moduli->GetParams()[index], Format::EVALUATION, true);
    for (size_t part = 0; part < total.size(); ++part) {
      for (size_t step = 0; step < diagonals.size(); ++step) {
        if (diagonals[step].residues.empty()) continue;
        expand(diagonals[step].residues[index], product);
        product *= babySteps[step][part].GetElementAtIndex(index);
        total[part].GetAllElements()[index] += product;
      }
    }
  });
}

}  // namespace

Ciphertext relinearize(const Context& context, const Ciphertext& value) {
  const SwitchingKey& key = context.key(KeyKind::Relinearization, 0, value.level).key;
  const Polynomials& parts = *value.polynomials;
  Extended switched = applyKey(context, decompose(context, parts[2]), key, value.level);
  auto result = divideByP(context, std::move(switched));
  result[0] += parts[0];
  result[1] += parts[1];
  return makeCiphertext(std::move(result), value.scale, value.raw);
}

Ciphertext rotate(const Context& context, const Ciphertext& value, const std::vector<int>& offsets) {
  std::vector<int> moves;
  std::copy_if(offsets.begin(), offsets.end(), std::back_inserter(moves), [](int by) { return by != 0; });
  if (moves.empty()) return sum(context, {{value, static_cast<long double>(offsets.size())}});

  Extended total;
  {
    const Hoisted hoisted = hoist(context, value);
    std::mutex totalMutex;
    // OpenFHE multiplies digits by a key on one thread, so the offsets are what runs in parallel.
    parallelFor(moves.size(), [&](size_t index) {
      Extended rotated = applyAutomorphism(context, hoisted, KeyKind::Rotation, moves[index]);
      const std::lock_guard lock(totalMutex);
      accumulate(total, std::move(rotated));
    });
  }
  auto result = divideByP(context, std::move(total));
  for (size_t unmoved = moves.size(); unmoved < offsets.size(); ++unmoved) {
    for (size_t part = 0; part < result.size(); ++part) result[part] += (*value.polynomials)[part];
  }
  return makeCiphertext(std::move(result), value.scale, value.raw);
}

Ciphertext conjugate(const Context& context, const Ciphertext& value) {
  Extended result = applyAutomorphism(context, hoist(context, value), KeyKind::Conjugation, 0);
  return makeCiphertext(divideByP(context, std::move(result)), value.scale, value.raw);
}

Ciphertext multiply(const Context& context, const Ciphertext& value, const EncodedMatrix& matrix) {
  const auto babySteps = babyStepsOf(context, value, matrix);
  const int left = matrix.babySteps * matrix.stride;
  const int right = context.parameters.slots() - left;

  // Horner's rule from the farthest giant step inwards needs one key for each direction.
  const auto horner = [&](const std::vector<EncodedMatrix::GiantStep>& giantSteps, int by) {
    Extended total;
    for (auto step = giantSteps.rbegin(); step != giantSteps.rend(); ++step) {
      if (!total.empty()) total = rotateExtended(context, std::move(total), by, value.level);
      addProducts(total, babySteps, *step);
    }
    return total;
  };
  Extended total = horner(matrix.left, left);
  if (!matrix.right.empty())
    accumulate(total, rotateExtended(context, horner(matrix.right, right), right, value.level));
  return makeCiphertext(divideByP(context, std::move(total)), value.scale * matrix.scale, true);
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
  Extended switched = applyKey(context, decompose(context, raise(sparse->GetElements()[1])), keys.key, top);
  auto result = divideByP(context, std::move(switched));
  result[0] += raise(sparse->GetElements()[0]);
  return makeCiphertext(std::move(result), value.scale, false);
}

}  // namespace blindgrad
