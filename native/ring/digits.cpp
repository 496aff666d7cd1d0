#include "digits.h"

#include <algorithm>

#include "system/threads.h"

namespace blindgrad {
namespace {

// Long enough for the processor to read a key ahead, and short enough for a stage's baby steps to stay in cache.
constexpr size_t kBlock = 4096;

size_t blockLength(const Context& context, Basis basis) {
  return std::min(kBlock, sliceLength(basis.towers(), context.ring));
}

}  // namespace

Blocks::Blocks(const Context& context, size_t count, size_t length) {
  // A cache line apart, like towers and for the same reason.
  const size_t stride = length + kMostLanes, perTower = std::max<size_t>(1, context.ring / stride);
  for (size_t index = 0; index < count; ++index) {
    if (index % perTower == 0) towers_.push_back(context.tower());
    blocks_.push_back(&towers_.back()[index % perTower * stride]);
  }
}

RaisedSlice::RaisedSlice(const Context& context, Extension extension, size_t tower, std::vector<const Word*> digits)
    : tower(tower),
      prime(context.prime(extension.basis, tower)),
      block(blockLength(context, extension.basis)),
      context_(context),
      basis_(extension.basis),
      digits_(std::move(digits)),
      multiplier_(context.auxiliaryProduct(0, extension.multiplier, prime)),
      left_(digits_.size() + 1),
      right_(digits_.size() + 1),
      scratch_(context, 2, block),
      weights_(scratch_[0]),
      unmoved_(scratch_[1]) {}

Word RaisedSlice::weightOf(Addend addend) const {
  if (addend.polynomial == nullptr) return 0;
  return addend.extended ? 1 : multiplier_;
}

void RaisedSlice::product(Word* out, size_t at, const SwitchingKey& key, size_t part, Addend addend) {
  const size_t place = placeIn(key.basis, basis_, tower);
  size_t terms = 0;
  for (; terms < digits_.size(); ++terms) {
    left_[terms] = digits_[terms] + at;
    right_[terms] = &key.digits[terms][part][place][at];
  }
  // As one more product, the addend shares the sum's only reduction.
  if (const Word weight = weightOf(addend); weight != 0) {
    if (weight != filledWeight_) std::fill_n(weights_, block, prime.formOf(weight));
    filledWeight_ = weight;
    left_[terms] = &(*addend.polynomial)[tower][at];
    right_[terms++] = weights_;
  }
  context_.kernels.dot(prime, out, left_.data(), right_.data(), terms, 0, block);
}

void RaisedSlice::image(Word* out, size_t at, const EvaluationKey& key, size_t part, Addend addend) {
  if (!key.permutation) return product(out, at, key.key, part, addend);
  product(unmoved_, key.permutation->sourceOfBlock(at, block), key.key, part, addend);
  context_.kernels.permute(out, unmoved_, key.permutation->movesFrom(at), block);
}

Digits::Digits(const Context& context, const Polynomial& whole, Extension extension, const RaisedDigits* raised)
    : basis(extension.basis),
      context_(context),
      whole_(whole),
      extension_(extension),
      count_(context.parameters.digitsAt(basis.level)),
      raised_(raised) {
  if (raised != nullptr) return;
  const int width = context.parameters.primesPerDigit();
  for (int first = 0; first <= basis.level; first += width) {
    std::vector<const Prime*> primes;
    for (int level = first; level < first + width && level <= basis.level; ++level)
      primes.push_back(&context.prime(level));
    lifts_.emplace_back(context, std::move(primes));
  }
  parallelFor(basis.level + 1, [&](size_t tower) {
    const Prime& prime = context.prime(basis, tower);
    lifts_[tower / width].take(tower % width,
                               {whole[tower].get(), prime.inverseOf(context.surplusIn(prime, extension))});
  });
}

// Empty where the polynomial's own tower serves.
Tower Digits::raise(size_t digit, size_t tower) const {
  const bool inChain = basis.inChain(tower);
  if (inChain && tower / context_.parameters.primesPerDigit() == digit) return {};
  const Prime& prime = context_.prime(basis, tower);
  Tower raised = context_.tower();
  lifts_[digit].evaluationsIn(prime, raised.get(), inChain ? context_.surplusIn(prime, extension_) : 1);
  return raised;
}

RaisedSlice Digits::sliceOf(size_t tower, const Tower* raised) const {
  std::vector<const Word*> digits(count_);
  for (size_t digit = 0; digit < digits.size(); ++digit)
    digits[digit] = (raised[digit] ? raised[digit] : whole_[tower]).get();
  return {context_, extension_, tower, std::move(digits)};
}

RaisedDigits Digits::raiseAll() const {
  RaisedDigits raised(basis.towers() * count_);
  // A digit needs no raising to its own primes, so with those of P first the threads end together.
  parallelFor(raised.size(), [&](size_t job) {
    const size_t index = raised.size() - 1 - job;
    raised[index] = raise(index % count_, index / count_);
  });
  return raised;
}

void Digits::forEachSlice(const std::function<void(RaisedSlice&)>& body) const {
  // With many threads, a tower's digits are raised by several and then shared.
  const bool raiseFirst = raised_ == nullptr && sliceLength(basis.towers(), context_.ring) < context_.ring;
  const RaisedDigits made = raiseFirst ? raiseAll() : RaisedDigits();
  const RaisedDigits* shared = raiseFirst ? &made : raised_;

  blindgrad::forEachSlice(basis.towers(), context_.ring, [&](size_t job, size_t begin, size_t length) {
    const size_t tower = basis.towers() - 1 - job;  // as in raiseAll
    std::vector<Tower> own(shared != nullptr ? 0 : count_);
    for (size_t digit = 0; digit < own.size(); ++digit) own[digit] = raise(digit, tower);
    RaisedSlice slice = sliceOf(tower, shared != nullptr ? &(*shared)[tower * count_] : own.data());
    slice.begin = begin;
    slice.end = begin + length;
    body(slice);
  });
}

}  // namespace blindgrad
