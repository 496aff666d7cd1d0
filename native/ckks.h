// CKKS operations, declared without OpenFHE's headers, which are slow to compile.
//
// This layer tracks each ciphertext's exact scale and adjusts nothing by itself. It checks keys but trusts its
// operands; Engine checks those.
#pragma once

#include <complex>
#include <memory>

#include "parameters.h"

namespace blindgrad {

struct Context;      // moduli and keys
struct Polynomials;  // a ciphertext's residues

using Slots = std::vector<std::complex<double>>;

// Copies share their residues, which never change while shared.
struct Ciphertext {
  std::shared_ptr<Polynomials> polynomials;
  int parts;
  int level;
  double scale;
  bool raw;  // a product that has not been rescaled
};

// A vector with period n has only 2n distinct residues a prime, each in one run, so one of each run is kept.
struct Plaintext {
  std::vector<std::vector<uint64_t>> residues;
  int level;
  double scale;
};

// context.cpp

std::shared_ptr<Context> makeContext(const Parameters& parameters);
// OpenFHE keeps one NTT table a prime for the whole process and rebuilds it, unsafely, when another ring uses that
// prime. This restores the context's tables, and must precede parallel work.
void activate(const Context& context);
const Parameters& parametersOf(const Context& context);
Description describe(const Context& context);
double canonicalScale(const Context& context, int level);
double primeAt(const Context& context, int level);

void generateKeyPair(Context& context);
void generateEvaluationKeys(Context& context, const std::vector<KeySpec>& specs);
void dropKey(Context& context, const KeySpec& spec);
int secretWeight(const Context& context);
double timeLibraryRotation(const Context& context);

Ciphertext encrypt(const Context& context, const std::vector<double>& values, int level);
std::vector<double> decrypt(const Context& context, const Ciphertext& value);

// arithmetic.cpp

struct Term {
  Ciphertext value;
  long double factor;
};

enum class Basis { Chain, Extended };

// The sum of factor * value over the terms, plus the constant, on the primes up to `level`. Factors and constant are
// rounded to integers; the caller says what scale results.
Ciphertext combine(const Context& context, const std::vector<Term>& terms, long double constant, int level,
                   double scale, bool raw);
// The sum of whole multiples of values of one level and scale, plus a constant in every slot.
Ciphertext sum(const Context& context, const std::vector<Term>& terms, double constant = 0);
// At the lower of the two levels.
Ciphertext multiply(const Context& context, const Ciphertext& left, const Ciphertext& right);
// `values` is one period, of a power-of-two length.
Plaintext encode(const Context& context, Slots values, int level, double scale, Basis basis);
// At the plaintext's level.
Ciphertext multiply(const Context& context, const Ciphertext& value, const Plaintext& factor);
Ciphertext rescale(const Context& context, Ciphertext value);
Ciphertext timesI(const Context& context, Ciphertext value);

// switching.cpp

// A matrix arranged for baby steps and giant steps. A giant step g holds the diagonals (g * babySteps + i) * stride,
// by baby step i, rotated back by the giant step. An absent diagonal has no residues.
struct EncodedMatrix {
  using GiantStep = std::vector<Plaintext>;
  int stride;
  int babySteps;
  double scale;
  std::vector<GiantStep> left;   // g = 0, 1, ...
  std::vector<GiantStep> right;  // g = -1, -2, ...
};

Ciphertext relinearize(const Context& context, const Ciphertext& value);
// The sum of the left rotations by each offset.
Ciphertext rotate(const Context& context, const Ciphertext& value, const std::vector<int>& offsets);
Ciphertext conjugate(const Context& context, const Ciphertext& value);
// The raw product.
Ciphertext multiply(const Context& context, const Ciphertext& value, const EncodedMatrix& matrix);
// From level 0 to the top. The plaintext gains q0 times a polynomial of small integers.
Ciphertext raiseModulus(const Context& context, const Ciphertext& value);

// storage.cpp

struct Bytes {
  uint8_t* data;
  size_t size;
};

size_t savedSize(const Context& context, const KeySpec& spec);
size_t savedSize(const Context& context, const Ciphertext& value);
size_t save(const Context& context, const KeySpec& spec, Bytes into);
size_t save(const Context& context, const Ciphertext& value, Bytes into);
void loadKey(Context& context, const KeySpec& spec, Bytes from);
Ciphertext loadCiphertext(Context& context, Bytes from);

}  // namespace blindgrad
