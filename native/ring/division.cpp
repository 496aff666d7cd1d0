#include "division.h"

#include "lift.h"
#include "system/threads.h"

namespace blindgrad {
namespace {

// For each part, its remainder by the divisor.
std::vector<Lift> remaindersOf(const Context& context, const std::vector<const Polynomial*>& parts, Basis basis,
                               Rescale rescale) {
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
    const Polynomial& towers = *parts[part];
    if (source < primes.size()) return remainders[part].take(source, towers[first + source].get());
    leading[part] = context.tower();
    context.kernels.inverseNtt(last, leading[part].get(), towers[basis.level].get(), last.inverseOf(context.ring), 0,
                               context.ring);
  });
  for (size_t part = 0; both && part < parts.size(); ++part) remainders[part].extend(last, std::move(leading[part]));
  return remainders;
}

}  // namespace

Parts divide(const Context& context, const std::vector<const Polynomial*>& parts, Basis basis, Rescale rescale) {
  const std::vector<Lift> remainders = remaindersOf(context, parts, basis, rescale);
  const Basis kept{rescale == Rescale::Yes ? basis.level - 1 : basis.level};
  Parts quotients = blankParts(context, parts.size(), kept);
  // A part's towers go together, since they all read the same remainder.
  parallelFor(parts.size() * kept.towers(), [&](size_t job) {
    const size_t part = job / kept.towers(), tower = job % kept.towers();
    const Prime& prime = context.prime(kept, tower);
    Word* out = quotients[part][tower].get();
    remainders[part].evaluationsIn(prime, out);
    const Word inverse = prime.inverseOf(remainders[part].modulusIn(prime));
    const std::array<const Word*, 2> in{(*parts[part])[tower].get(), out};
    const std::array factors{inverse, prime.negated(inverse)};
    context.kernels.combine(prime, out, in.data(), factors.data(), 2, 0, context.ring);
  });
  return quotients;
}

Ciphertext divide(const Context& context, const Parts& parts, Basis basis, double scale, bool raw, Rescale rescale) {
  Parts quotients = divide(context, {&parts[0], &parts[1]}, basis, rescale);
  if (rescale == Rescale::No) return makeCiphertext(std::move(quotients), scale, raw);
  return makeCiphertext(std::move(quotients), scale / context.primeAt(basis.level), false);
}

}  // namespace blindgrad
