#include "switching.h"

#include <algorithm>

#include "arithmetic.h"
#include "digits.h"
#include "system/threads.h"

namespace blindgrad {
namespace {

using Keys = std::vector<const SwitchingKey*>;

// The slice's part of the sum of its products with these keys. The moved addend joins each, and the unmoved ones their
// sum.
void sumOfProducts(RaisedSlice& slice, const Parts& total, const Keys& keys, const Addends& addends) {
  const Addends running{addends.moved, {{{&total[0], true}, {&total[1], true}}}};
  const size_t length = keys.size() == 1 ? slice.end - slice.begin : slice.block;
  for (size_t at = slice.begin; at < slice.end; at += length) {
    const std::array out{&total[0][slice.tower][at], &total[1][slice.tower][at]};
    for (const auto& key : keys) slice.product(out, at, length, *key, &key == keys.data() ? addends : running);
  }
}

// The decomposition and the division are the dear steps of a key switch, and all images of one value share them.
Parts switched(const Context& context, const Digits& digits, const Keys& keys, const Addends& addends,
               Rescale rescale) {
  if (!digits.areReadyInChain() || !canDivideAsMade(digits.basis, rescale)) {
    Parts total = blankParts(context, 2, digits.basis);
    digits.forEachSlice([&](RaisedSlice& slice) { sumOfProducts(slice, total, keys, addends); });
    return divide(context, std::move(total), digits.extension, rescale);
  }
  Parts total(2);
  for (Polynomial& part : total) part.resize(digits.basis.towers());
  const auto make = [&](size_t tower) {
    digits.forTower(tower, [&](RaisedSlice& slice) {
      for (Polynomial& part : total) part[tower] = context.tower();
      sumOfProducts(slice, total, keys, addends);
    });
    return std::array{std::move(total[0][tower]), std::move(total[1][tower])};
  };
  return divide(context, make, digits.extension, rescale);
}

Ciphertext relinearize(const Context& context, const Ciphertext& value, Rescale rescale) {
  const Parts& parts = *value.polynomials;
  const SwitchingKey& key = context.key(KeyKind::Relinearization, 0, value.level).key;
  const Digits digits(context, parts[2], context.extensionAt(value.level));
  Parts linear = switched(context, digits, {&key}, {{&parts[0]}, {{{}, {&parts[1]}}}}, rescale);
  return quotientOf(context, std::move(linear), value.scale, value.raw, rescale);
}

Ciphertext sumOfImages(const Context& context, const Ciphertext& value, const Keys& keys, Word unmoved) {
  const Parts& parts = *value.polynomials;
  const Digits digits(context, parts[1], context.extensionAt(value.level), value.digits.get());
  const Addends addends{{&parts[0]}, {{{&parts[0], false, unmoved}, {&parts[1], false, unmoved}}}};
  return makeCiphertext(switched(context, digits, keys, addends, Rescale::No), value.scale, value.raw);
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
  const Digits digits(context, parts[1], {key.basis, key.multiplier});
  return switched(context, digits, {&key}, {{&parts[0]}, {}}, Rescale::No);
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
  Keys keys;
  for (const int by : offsets) {
    if (by != 0) keys.push_back(&context.key(KeyKind::Rotation, by, value.level).key);
  }
  if (keys.empty()) return sum(context, {{value, static_cast<double>(offsets.size())}});
  return sumOfImages(context, value, keys, offsets.size() - keys.size());
}

Ciphertext conjugate(const Context& context, const Ciphertext& value) {
  return sumOfImages(context, value, {&context.key(KeyKind::Conjugation, 0, value.level).key}, 0);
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
