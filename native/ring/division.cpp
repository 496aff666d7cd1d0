#include "division.h"

#include <algorithm>

#include "lift.h"
#include "system/threads.h"

namespace blindgrad {
namespace {

// First the towers of the divisor's primes give each part's remainder. Then each other tower gives one of the quotient.
class Division {
 public:
  Division(const Context& context, size_t parts, Extension extension, Rescale rescale)
      : kept(extension.basis.level + (rescale == Rescale::Yes ? 0 : 1)),
        dropped(extension.basis.towers() - kept),
        context_(context),
        extension_(extension),
        // A rescaling alone is a division by one prime like any other.
        first_(extension.basis.auxiliary > 0 ? extension.basis.level + 1 : kept),
        leading_(parts) {
    std::vector<const Prime*> primes;
    for (size_t tower = first_; tower < kept + dropped; ++tower)
      primes.push_back(&context.prime(extension.basis, tower));
    remainders_.reserve(parts);
    for (size_t part = 0; part < parts; ++part) {
      remainders_.emplace_back(context, primes);
      quotients.emplace_back(kept);
    }
  }

  const size_t kept, dropped;
  Parts quotients;

  void takeDropped(size_t part, size_t tower, const Word* residues) {
    if (tower >= first_) return remainders_[part].take(tower - first_, {residues, 1});
    const Prime& last = context_.prime(static_cast<int>(tower));
    const Word factor = last.inverseOf(last.times(context_.ring, context_.surplusIn(last, extension_)));
    leading_[part] = context_.tower();
    context_.kernels.inverseNtt(last, leading_[part].get(), {residues, factor}, 0, context_.ring);
  }

  void finishRemainders() {
    for (size_t part = 0; kept < first_ && part < leading_.size(); ++part) {
      remainders_[part].extend(context_.prime(static_cast<int>(kept)), std::move(leading_[part]));
    }
  }

  void takeKept(size_t part, size_t tower, const Word* residues) {
    const Prime& prime = context_.prime(static_cast<int>(tower));
    const Word inverse = prime.inverseOf(remainders_[part].modulusIn(prime));
    const Word factor = prime.times(inverse, prime.inverseOf(context_.surplusIn(prime, extension_)));
    Tower& out = quotients[part][tower] = context_.tower();
    remainders_[part].evaluationsIn(prime, out.get(), prime.negated(inverse), {residues, factor});
  }

 private:
  const Context& context_;
  const Extension extension_;
  const size_t first_;  // of the towers that the remainders are lifted from
  std::vector<Lift> remainders_;
  std::vector<Tower> leading_;  // the last prime of Q, where it goes along with P
};

// A tower that has just been read is in the cache, and the pool hands it to the next job. A borrowed one stays.
void release(Tower& tower) { tower.reset(); }
void release(const Tower&) {}

template <typename Dividends>
Parts quotientsOf(const Context& context, Dividends& parts, Extension extension, Rescale rescale) {
  Division division(context, parts.size(), extension, rescale);
  parallelFor(parts.size() * division.dropped, [&](size_t job) {
    const size_t part = job % parts.size(), tower = division.kept + job / parts.size();
    division.takeDropped(part, tower, parts[part][tower].get());
    release(parts[part][tower]);
  });
  division.finishRemainders();
  // A part's towers go together, since they all read the same remainder.
  parallelFor(parts.size() * division.kept, [&](size_t job) {
    const size_t part = job / division.kept, tower = job % division.kept;
    division.takeKept(part, tower, parts[part][tower].get());
    release(parts[part][tower]);
  });
  return std::move(division.quotients);
}

}  // namespace

Parts divide(const Context& context, Parts parts, Extension extension, Rescale rescale) {
  return quotientsOf(context, parts, extension, rescale);
}

Parts divide(const Context& context, const TowerMaker& make, Extension extension, Rescale rescale) {
  Division division(context, 2, extension, rescale);
  const auto takeEach = [&](size_t first, size_t count, auto take) {
    parallelFor(count, [&](size_t job) {
      std::array<Tower, 2> made = make(first + job);
      for (size_t part = 0; part < 2; ++part) {
        (division.*take)(part, first + job, made[part].get());
        release(made[part]);
      }
    });
  };
  takeEach(division.kept, division.dropped, &Division::takeDropped);
  division.finishRemainders();
  takeEach(0, division.kept, &Division::takeKept);
  return std::move(division.quotients);
}

bool canDivideAsMade(Basis basis, Rescale rescale) {
  const int moved = rescale == Rescale::Yes ? 1 : 0;
  const int fewest = std::min(basis.auxiliary + moved, basis.level + 1 - moved);
  return fewest % threadCount() == 0 || fewest > 2 * threadCount();
}

Ciphertext quotientOf(const Context& context, Parts quotients, double scale, bool raw, Rescale rescale) {
  if (rescale == Rescale::No) return makeCiphertext(std::move(quotients), scale, raw);
  const double divisor = context.primeAt(static_cast<int>(quotients[0].size()));
  return makeCiphertext(std::move(quotients), scale / divisor, false);
}

Ciphertext divideByLastPrime(const Context& context, const Ciphertext& value) {
  Parts quotients = quotientsOf(context, *value.polynomials, {{value.level}, 0}, Rescale::Yes);
  return quotientOf(context, std::move(quotients), value.scale, true, Rescale::Yes);
}

}  // namespace blindgrad
