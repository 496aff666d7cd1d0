// Base conversion: a polynomial that is known modulo some primes, read modulo another.
//
// With M for the product of those primes, x stands for the sum of y_i M/q_i, where y_i is x / (M/q_i) modulo q_i. That
// is x plus a small multiple of M (Bajard, Eynard, Hasan and Zucca, 2016). Each y_i is taken between -q_i/2 and q_i/2.
// Otherwise the multiple would lean one way in every coefficient, and such a bias falls on the first few slots, at a
// thousand times the size of all other noise.
#pragma once

#include "context.h"

namespace blindgrad {

class Lift {
 public:
  Lift(const Context& context, std::vector<const Prime*> primes);

  // Takes the evaluations modulo one of the primes. Different sources may be taken at the same time.
  void take(size_t source, Multiple evaluations);

  // Gives the lift one more prime, as its leading digit, such that it then equals `coefficients` modulo that prime.
  // What is subtracted from x is thus exactly what two divisions in turn would subtract: by M, and by the new prime.
  void extend(const Prime& prime, Tower coefficients);

  // M modulo the target.
  Word modulusIn(const Prime& target) const;
  // out = factor * x + addend, as evaluations.
  void evaluationsIn(const Prime& target, Word* out, Word factor = 1, Multiple addend = {}) const;

 private:
  // A path whose residues are not centred holds each y_i plus this.
  Word shiftOf(const Prime& prime) const { return context_.kernels.centred ? 0 : prime.prime / 2; }
  Word weightIn(const Prime& target, size_t source) const;
  // Fills `weights` with what turns the digits into factor * x, in the path's form. Returns the constant to add.
  Word weightsIn(const Prime& target, Word factor, std::vector<Word>& weights) const;
  std::vector<const Word*> digitsFrom(size_t begin) const;

  const Context& context_;
  std::vector<const Prime*> primes_;
  const size_t ownPrimes_;     // those before `extend`
  std::vector<Tower> digits_;  // each y_i, with its shift
};

}  // namespace blindgrad
