#include "division.h"

#include "lift.h"
#include "system/threads.h"

namespace blindgrad {
namespace {

// A tower that has just been read is in the cache, and the pool hands it to the next job. A borrowed one stays.
void release(Tower& tower) { tower.reset(); }
void release(const Tower&) {}

// For each part, its remainder by the divisor.
template <typename Dividends>
std::vector<Lift> remaindersOf(const Context& context, Dividends& parts, Extension extension, Rescale rescale) {
  const Basis basis = extension.basis;
  // A rescaling alone is a division by one prime like any other.
  const bool both = rescale == Rescale::Yes && basis.auxiliary > 0;
  const size_t first = basis.auxiliary > 0 ? basis.level + 1 : basis.level;
  std::vector<const Prime*> primes;
  for (size_t tower = first; tower < basis.towers(); ++tower) primes.push_back(&context.prime(basis, tower));
  std::vector<Lift> remainders;
  remainders.reserve(parts.size());
  for (size_t part = 0; part < parts.size(); ++part) remainders.emplace_back(context, primes);

  const Prime& last = context.prime(basis.level);
  std::vector<Tower> leading(parts.size());
  parallelFor(parts.size() * (primes.size() + (both ? 1 : 0)), [&](size_t job) {
    const size_t part = job % parts.size(), source = job / parts.size();
    auto& tower = parts[part][source < primes.size() ? first + source : basis.level];
    if (source < primes.size()) {
      remainders[part].take(source, {tower.get(), 1});
    } else {
      const Word factor = last.inverseOf(last.times(context.ring, context.surplusIn(last, extension)));
      leading[part] = context.tower();
      context.kernels.inverseNtt(last, leading[part].get(), {tower.get(), factor}, 0, context.ring);
    }
    release(tower);
  });
  for (size_t part = 0; both && part < parts.size(); ++part) remainders[part].extend(last, std::move(leading[part]));
  return remainders;
}

template <typename Dividends>
Parts quotientsOf(const Context& context, Dividends& parts, Extension extension, Rescale rescale) {
  const std::vector<Lift> remainders = remaindersOf(context, parts, extension, rescale);
  const size_t kept = extension.basis.level + (rescale == Rescale::Yes ? 0 : 1);
  Parts quotients(parts.size());
  for (Polynomial& quotient : quotients) quotient.resize(kept);
  // A part's towers go together, since they all read the same remainder.
  parallelFor(parts.size() * kept, [&](size_t job) {
    const size_t part = job / kept, tower = job % kept;
    const Prime& prime = context.prime(static_cast<int>(tower));
    const Word inverse = prime.inverseOf(remainders[part].modulusIn(prime));
    const Word factor = prime.times(inverse, prime.inverseOf(context.surplusIn(prime, extension)));
    Tower& out = quotients[part][tower] = context.tower();
    remainders[part].evaluationsIn(prime, out.get(), prime.negated(inverse), {parts[part][tower].get(), factor});
    release(parts[part][tower]);
  });
  return quotients;
}

}  // namespace

Parts divide(const Context& context, Parts parts, Extension extension, Rescale rescale) {
  return quotientsOf(context, parts, extension, rescale);
}

Ciphertext divide(const Context& context, Parts parts, Extension extension, double scale, bool raw, Rescale rescale) {
  Parts quotients = quotientsOf(context, parts, extension, rescale);
  if (rescale == Rescale::No) return makeCiphertext(std::move(quotients), scale, raw);
  return makeCiphertext(std::move(quotients), scale / context.primeAt(extension.basis.level), false);
}

Ciphertext divideByLastPrime(const Context& context, const Ciphertext& value) {
  return makeCiphertext(quotientsOf(context, *value.polynomials, {{value.level}, 0}, Rescale::Yes),
                        value.scale / context.primeAt(value.level), false);
}

}  // namespace blindgrad
