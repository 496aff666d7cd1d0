// The values of CKKS.
#pragma once

#include <algorithm>

#include "context.h"

namespace blindgrad {

using Parts = std::vector<Polynomial>;
// By tower of the extended basis, and then by digit. Empty where the polynomial's own tower serves.
using RaisedDigits = std::vector<Tower>;

// Copies share their residues, which never change.
struct Ciphertext {
  std::shared_ptr<const Parts> polynomials;
  int parts;
  int level;
  double scale;
  bool raw;  // a product that has not been rescaled
  // Set by Engine on three parts that count as two: their relinearisation waits to see if a rescaling follows.
  bool postponed = false;
  // Set by `decompose`: the second part's digits, ready for any key.
  std::shared_ptr<const RaisedDigits> digits = nullptr;

  const Word* tower(size_t part, size_t index) const { return (*polynomials)[part][index].get(); }
};

inline Ciphertext makeCiphertext(Parts parts, double scale, bool raw) {
  const auto count = static_cast<int>(parts.size()), level = static_cast<int>(parts[0].size()) - 1;
  return {std::make_shared<const Parts>(std::move(parts)), count, level, scale, raw};
}

inline Parts blankParts(const Context& context, size_t count, Basis basis) {
  Parts parts(count);
  for (Polynomial& part : parts) part = context.polynomial(basis);
  return parts;
}

inline Parts zeroParts(const Context& context, int level) {
  Parts parts = blankParts(context, 2, {level});
  for (Polynomial& part : parts) {
    for (const Tower& tower : part) std::fill_n(tower.get(), context.ring, 0);
  }
  return parts;
}

// A vector with period n has only 2n distinct residues a prime, each in one run, so one of each run is kept.
struct Plaintext {
  std::vector<std::vector<Word>> residues;
  int runBits;
  int level;
  double scale;

  const Word* from(size_t tower, size_t position) const { return &residues[tower][position >> runBits]; }
};

}  // namespace blindgrad
