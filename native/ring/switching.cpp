#include "switching.h"

#include <algorithm>

#include "arithmetic.h"
#include "digits.h"
#include "system/threads.h"

namespace blindgrad {
namespace {

// The extended parts that stand for the digits times the key's old secret, plus the addends.
Parts switched(const Context& context, const Digits& digits, const SwitchingKey& key, std::array<Addend, 2> addends) {
  Parts parts = blankParts(context, 2, digits.basis);
  digits.forEachSlice([&](RaisedSlice& slice) {
    for (size_t at = slice.begin; at < slice.end; at += slice.block) {
      for (size_t part = 0; part < 2; ++part)
        slice.product(&parts[part][slice.tower][at], at, key, part, addends[part]);
    }
  });
  return parts;
}

Ciphertext relinearize(const Context& context, const Ciphertext& value, Rescale rescale) {
  const Parts& parts = *value.polynomials;
  const SwitchingKey& key = context.key(KeyKind::Relinearization, 0, value.level).key;
  const Extension extension = context.extensionAt(value.level);
  // Two statements, so that the digits are freed before the division.
  Parts extended = switched(context, Digits(context, parts[2], extension), key, {{{&parts[0]}, {&parts[1]}}});
  return divide(context, std::move(extended), extension, value.scale, value.raw, rescale);
}

// The decomposition and the division are the dear steps of a key switch, and all images of one value share them.
Ciphertext sumOfImages(const Context& context, const Ciphertext& value, const std::vector<const EvaluationKey*>& keys,
                       Word unmoved) {
  const Parts& parts = *value.polynomials;
  const Extension extension = context.extensionAt(value.level);
  Parts total = blankParts(context, 2, extension.basis);
  Digits(context, parts[1], extension, value.digits.get()).forEachSlice([&](RaisedSlice& slice) {
    const Word unmovedWeight = slice.prime.times(unmoved, slice.weightOf({&parts[0]}));
    // A lone image is its own sum.
    if (keys.size() == 1 && unmovedWeight == 0) {
      for (size_t at = slice.begin; at < slice.end; at += slice.block) {
        slice.image(&total[0][slice.tower][at], at, *keys[0], 0, {&parts[0]});
        slice.image(&total[1][slice.tower][at], at, *keys[0], 1, {});
      }
      return;
    }
    const Blocks images(context, 2 * keys.size(), slice.block);
    std::vector<Word> factors(keys.size(), slice.prime.formOf(1));
    if (unmovedWeight != 0) factors.push_back(slice.prime.formOf(unmovedWeight));
    std::vector<const Word*> in(factors.size());

    for (size_t at = slice.begin; at < slice.end; at += slice.block) {
      for (size_t job = 0; job < images.size(); ++job) {
        slice.image(images[job], at, *keys[job / 2], job % 2, {job % 2 == 0 ? &parts[0] : nullptr});
      }
      for (size_t part = 0; part < 2; ++part) {
        for (size_t key = 0; key < keys.size(); ++key) in[key] = images[2 * key + part];
        if (unmovedWeight != 0) in.back() = &parts[part][slice.tower][at];
        context.kernels.combine(slice.prime, &total[part][slice.tower][at], {in.data(), factors.data(), in.size(), 0},
                                slice.block);
      }
    }
  });
  return divide(context, std::move(total), extension, value.scale, value.raw, Rescale::No);
}

// The same whole numbers, from level 0 to the top.
Parts raised(const Context& context, const Parts& low) {
  const Basis top{context.parameters.depth};
  std::array lifts{Lift(context, {&context.prime(0)}), Lift(context, {&context.prime(0)})};
  parallelFor(2, [&](size_t part) { lifts[part].take(0, {low[part][0].get(), 1}); });
  Parts high = blankParts(context, 2, top);
  parallelFor(2 * top.towers(), [&](size_t job) {
    lifts[job % 2].evaluationsIn(context.prime(top, job / 2), high[job % 2][job / 2].get());
  });
  return high;
}

Parts switchSecret(const Context& context, const Parts& parts, const SwitchingKey& key) {
  const Extension extension{key.basis, key.multiplier};
  Parts extended = switched(context, Digits(context, parts[1], extension), key, {{{&parts[0]}, {}}});
  return divide(context, std::move(extended), extension, Rescale::No);
}

}  // namespace

Ciphertext rescale(const Context& context, const Ciphertext& value) {
  return value.parts == 3 ? relinearize(context, value, Rescale::Yes) : divideByLastPrime(context, value);
}

Ciphertext relinearize(const Context& context, const Ciphertext& value) {
  return relinearize(context, value, Rescale::No);
}

Ciphertext decompose(const Context& context, Ciphertext value) {
  if (value.digits) return value;
  const Digits digits(context, (*value.polynomials)[1], context.extensionAt(value.level));
  value.digits = std::make_shared<const RaisedDigits>(digits.raiseAll());
  return value;
}

Ciphertext rotate(const Context& context, const Ciphertext& value, const std::vector<int>& offsets) {
  std::vector<const EvaluationKey*> keys;
  for (const int by : offsets) {
    if (by != 0) keys.push_back(&context.key(KeyKind::Rotation, by, value.level));
  }
  if (keys.empty()) return sum(context, {{value, static_cast<long double>(offsets.size())}});
  return sumOfImages(context, value, keys, offsets.size() - keys.size());
}

Ciphertext conjugate(const Context& context, const Ciphertext& value) {
  return sumOfImages(context, value, {&context.key(KeyKind::Conjugation, 0, value.level)}, 0);
}

// Sparse-secret encapsulation (Bossuat, Troncoso-Pastoriza and Hubaux, 2022): the multiples of q0 that appear grow with
// the secret's weight, so ModRaise is done under a sparse one.
Ciphertext modRaise(const Context& context, const Ciphertext& value) {
  const EvaluationKey& keys = context.key(KeyKind::Encapsulation, 0, context.parameters.depth);
  if (!keys.toSparse) throw std::logic_error("the encapsulation key has only one half");
  const Parts sparse = raised(context, switchSecret(context, *value.polynomials, *keys.toSparse));
  return makeCiphertext(switchSecret(context, sparse, keys.key), value.scale, false);
}

}  // namespace blindgrad
