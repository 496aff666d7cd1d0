// Prints a hash of the numbers that the engine's tables are made of, which must be the same on every machine, and how
// far each sine is off.
#include <algorithm>
#include <cstring>
#include <iostream>

#include "numerics/cosine.h"
#include "numerics/embedding.h"
#include "numerics/functions.h"

namespace {

using namespace blindgrad;

uint64_t hash = 0;

void take(double number) {
  uint64_t bits = 0;
  std::memcpy(&bits, &number, sizeof bits);
  hash = ((hash << 7 | hash >> 57) ^ bits) * 0x100000001b3;
}

// At the integers, where a sine is zero.
void printWorstError(const std::string& name, SineShape shape, const Series& series,
                     double (*variable)(SineShape, double), double share = 1) {
  long double worst = 0;
  const int reach = static_cast<int>(share * shape.bound);
  for (int x = -reach; x <= reach; ++x) {
    const long double at = variable(shape, x);
    long double value = 0, before = at, current = 1;
    for (const double coefficient : series) {
      value += coefficient * current;
      before = 2 * at * current - before;
      std::swap(before, current);
    }
    for (int doubling = 0; doubling < shape.doublings; ++doubling) value = 2 * value * value - 1;
    worst = std::max(worst, std::abs(value));
  }
  std::for_each(series.begin(), series.end(), take);
  std::cout << name << ": " << static_cast<int>(-std::log2(worst)) << " bits\n";
}

}  // namespace

int main() {
  printWorstError("in x", sineShapeFor(1), seriesInX(sineShapeFor(1)), scaled);
  printWorstError("in the square", sineShapeFor(1), seriesInSquare(sineShapeFor(1)), squareOf);
  for (int parties = 2; parties <= kMostParties; ++parties) {
    const SineShape shape = sineShapeFor(parties);
    printWorstError(std::to_string(parties) + " parties", shape, evenSeriesInSquare(shape), squareOf, kLikelyShare);
    printWorstError("  up to the bound", shape, evenSeriesInSquare(shape), squareOf);
  }
  Slots values(1 << 15);
  for (size_t slot = 0; slot < values.size(); ++slot)
    values[slot] = turn(slot * 0.37) * wholeRoot(1.0 + slot, 1 + slot % 5);
  Embedding(values.size()).invert(values);
  for (const auto& value : values) take(value.real()), take(value.imag());
  std::cout << "hash " << std::hex << hash << "\n";
}
