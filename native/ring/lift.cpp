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

Word Lift::weightsIn(const Prime& target, Word factor, std::vector<Word>& weights) const {
  Word shifts = 0;
  for (size_t source = 0; source < primes_.size(); ++source) {
    const Word weight = target.times(factor, weightIn(target, source));
    weights.push_back(target.formOf(weight));
    shifts = target.plus(shifts, target.times(weight, shiftOf(*primes_[source])));
  }
  return target.negated(shifts);
}

std::vector<const Word*> Lift::digitsFrom(size_t begin) const {
  std::vector<const Word*> starts(digits_.size());
  for (size_t source = 0; source < starts.size(); ++source) starts[source] = &digits_[source][begin];
  return starts;
}

void Lift::take(size_t source, Multiple evaluations) {
  const Prime& prime = *primes_[source];
  const Word divisor = prime.times(weightIn(prime, source), context_.ring);
  evaluations.factor = prime.times(evaluations.factor, prime.inverseOf(divisor));
  digits_[source] = context_.tower();
  context_.kernels.inverseNtt(prime, digits_[source].get(), evaluations, shiftOf(prime), context_.ring);
}

// The new digit is (coefficients - x) / M.
void Lift::extend(const Prime& prime, Tower coefficients) {
  const Word inverse = prime.inverseOf(modulusIn(prime));
  std::vector<Word> weights;
  const Word constant = prime.formOf(prime.plus(weightsIn(prime, prime.negated(inverse), weights), shiftOf(prime)));
  weights.push_back(prime.formOf(inverse));
  primes_.push_back(&prime);
  digits_.push_back(std::move(coefficients));
  forEachSlice(1, context_.ring, [&](size_t, size_t begin, size_t length) {
    const auto in = digitsFrom(begin);
    context_.kernels.combine(prime, &digits_.back()[begin], {in.data(), weights.data(), in.size(), constant}, length);
  });
}

void Lift::evaluationsIn(const Prime& target, Word* out, Word factor, Multiple addend) const {
  const auto in = digitsFrom(0);
  std::vector<Word> weights;
  const Word constant = target.formOf(weightsIn(target, factor, weights));
  context_.kernels.ntt(target, out, {in.data(), weights.data(), in.size(), constant}, addend, context_.ring);
}

}  // namespace blindgrad
