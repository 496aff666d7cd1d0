#include "lift.h"

#include "system/threads.h"

namespace blindgrad {

Lift::Lift(const Context& context, std::vector<const Prime*> primes)
    : context_(context), primes_(std::move(primes)), ownPrimes_(primes_.size()), digits_(ownPrimes_) {}

Word Lift::weightIn(const Prime& target, size_t source) const {
  Word weight = 1;
  for (size_t other = 0; other < ownPrimes_; ++other) {
    if (other != source) weight = target.times(weight, primes_[other]->prime);
  }
  return weight;
}

Word Lift::modulusIn(const Prime& target) const {
  Word product = 1;
  for (const Prime* prime : primes_) product = target.times(product, prime->prime);
  return product;
}

void Lift::take(size_t source, const Word* evaluations, Word factor) {
  const Prime& prime = *primes_[source];
  const Word scale = prime.times(factor, prime.inverseOf(prime.times(weightIn(prime, source), context_.ring)));
  digits_[source] = context_.tower();
  context_.kernels.inverseNtt(prime, digits_[source].get(), evaluations, scale, prime.prime / 2, context_.ring);
}

void Lift::extend(const Prime& prime, Tower coefficients) {
  const Word inverse = prime.inverseOf(modulusIn(prime));
  const std::array factors{inverse, prime.negated(inverse)};
  const Tower lifted = context_.tower();
  forEachSlice(1, context_.ring, [&](size_t, size_t begin, size_t length) {
    coefficientsIn(prime, &lifted[begin], begin, length);
    const std::array<const Word*, 2> in{&coefficients[begin], &lifted[begin]};
    context_.kernels.combine(prime, &coefficients[begin], in.data(), factors.data(), 2, prime.prime / 2, length);
  });
  primes_.push_back(&prime);
  digits_.push_back(std::move(coefficients));
}

void Lift::coefficientsIn(const Prime& target, Word* out, size_t begin, size_t length) const {
  std::vector<const Word*> in;
  std::vector<Word> weights;
  Word centre = 0;
  for (size_t source = 0; source < sources(); ++source) {
    in.push_back(&digits_[source][begin]);
    weights.push_back(weightIn(target, source));
    centre = target.plus(centre, target.times(weights.back(), primes_[source]->prime / 2));
  }
  context_.kernels.combine(target, out, in.data(), weights.data(), in.size(), target.negated(centre), length);
}

void Lift::evaluationsIn(const Prime& target, Word* out) const {
  coefficientsIn(target, out, 0, context_.ring);
  context_.kernels.ntt(target, out, context_.ring);
}

}  // namespace blindgrad
