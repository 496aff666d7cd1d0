// The baby steps share one decomposition, and all sums are taken before the division by P ("double hoisting": Bossuat,
// Mouchet, Troncoso-Pastoriza and Hubaux, 2021).
#include "matrix.h"

#include <algorithm>

#include "digits.h"

namespace blindgrad {
namespace {

using GiantSteps = std::vector<const EncodedMatrix::GiantStep*>;

// One block of the baby step by zero, which needs no key.
void unmovedBlock(const Context& context, const RaisedSlice& slice, const Polynomial& part, size_t at, Word* out) {
  const auto [in, factor] = slice.multipleOf({&part}, at);
  const Word weight = slice.prime.formOf(factor);
  context.kernels.combine(slice.prime, out, {&in, &weight, in == nullptr ? 0U : 1U, 0}, slice.block);
}

// For each giant step, the sum of its diagonals times the baby steps. No baby step outlives its block.
std::vector<Parts> innerSums(const Context& context, const Ciphertext& value, const EncodedMatrix& matrix,
                             const GiantSteps& giantSteps) {
  const Parts& parts = *value.polynomials;
  std::vector<const SwitchingKey*> keys;
  for (int step = 1; step < matrix.babySteps; ++step) {
    keys.push_back(&context.key(KeyKind::Rotation, step * matrix.stride, value.level).key);
  }
  const Digits digits(context, parts[1], context.extensionAt(value.level));
  std::vector<Parts> sums(giantSteps.size());
  for (Parts& sum : sums) sum = blankParts(context, 2, digits.basis);

  digits.forEachSlice([&](RaisedSlice& slice) {
    const Blocks babies(context, 2 * (keys.size() + 1), slice.block);
    std::vector<const Word*> moved, diagonals;
    const auto sumBlock = [&](const EncodedMatrix::GiantStep& giantStep, size_t part, size_t at, Word* out) {
      moved.clear(), diagonals.clear();
      int runBits = 0;
      for (size_t step = 0; step < giantStep.size(); ++step) {
        if (giantStep[step].residues.empty()) continue;
        moved.push_back(babies[2 * step + part]);
        diagonals.push_back(giantStep[step].from(slice.tower, at));
        runBits = giantStep[step].runBits;
      }
      context.kernels.dot(slice.prime, out, moved.data(), diagonals.data(), moved.size(), runBits, slice.block);
    };

    for (size_t at = slice.begin; at < slice.end; at += slice.block) {
      for (size_t part = 0; part < 2; ++part) unmovedBlock(context, slice, parts[part], at, babies[part]);
      for (size_t step = 1; step <= keys.size(); ++step) {
        slice.product({babies[2 * step], babies[2 * step + 1]}, at, slice.block, *keys[step - 1], {{&parts[0]}, {}});
      }
      for (size_t job = 0; job < 2 * sums.size(); ++job) {
        sumBlock(*giantSteps[job / 2], job % 2, at, &sums[job / 2][job % 2][slice.tower][at]);
      }
    }
  });
  return sums;
}

// Only the term's second part has to leave the extended basis.
void addImage(const Context& context, Parts& total, Parts term, Extension extension, const EvaluationKey& key) {
  const Polynomial first = std::move(term[0]);
  term.erase(term.begin());
  const Parts second = divide(context, std::move(term), extension, Rescale::No);
  const Addends addends{{&first, true}, {{{&total[0], true}, {&total[1], true}}}};
  Digits(context, second[0], extension).forEachSlice([&](RaisedSlice& slice) {
    const size_t at = slice.begin;
    slice.product({&total[0][slice.tower][at], &total[1][slice.tower][at]}, at, slice.end - at, key.key, addends);
  });
}

}  // namespace

Ciphertext multiply(const Context& context, const Ciphertext& value, const EncodedMatrix& matrix, Rescale rescale) {
  // From the farthest giant step on the right to the farthest on the left.
  GiantSteps giantSteps;
  for (auto step = matrix.right.rbegin(); step != matrix.right.rend(); ++step) giantSteps.push_back(&*step);
  for (const auto& step : matrix.left) giantSteps.push_back(&step);
  std::vector<Parts> sums = innerSums(context, value, matrix, giantSteps);

  // Horner's rule from each end inwards needs one key for each direction.
  const Extension extension = context.extensionAt(value.level);
  const int middle = static_cast<int>(matrix.right.size()), giantStride = matrix.babySteps * matrix.stride;
  const auto foldInwards = [&](int from, int direction, int by) {
    for (int step = from; step != middle; step += direction) {
      addImage(context, sums[step + direction], std::move(sums[step]), extension,
               context.key(KeyKind::Rotation, by, value.level));
    }
  };
  foldInwards(0, 1, context.parameters.slots() - giantStride);
  foldInwards(static_cast<int>(sums.size()) - 1, -1, giantStride);
  Parts quotients = divide(context, std::move(sums[middle]), extension, rescale);
  return quotientOf(context, std::move(quotients), value.scale * matrix.scale, true, rescale);
}

}  // namespace blindgrad
