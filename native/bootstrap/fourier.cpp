#include "fourier.h"

#include "numerics/functions.h"

namespace blindgrad {
namespace {

Diagonals butterflies(Direction direction, int half, int period) {
  Diagonals layer;
  for (const int offset : {-half, 0, half}) layer[offset].resize(period);
  const bool forward = direction == Direction::SlotsToCoeffs;
  for (int index = 0, power = 1; index < half; ++index, power = power * 5 % (8 * half)) {
    const auto twiddle = turn(power / (8.0 * half));
    for (int low = index, high = index + half; low < period; low += 2 * half, high += 2 * half) {
      layer[0][low] = 1;
      layer[half][low] = forward ? twiddle : 1;
      layer[-half][high] = forward ? 1 : std::conj(twiddle);
      layer[0][high] = forward ? -twiddle : -std::conj(twiddle);
    }
  }
  return layer;
}

Diagonals compose(const Diagonals& second, const Diagonals& first, int period, bool wraps) {
  const auto reduce = [&](int position) { return position & (period - 1); };
  Diagonals product;
  for (const auto& [outerOffset, outer] : second) {
    for (const auto& [innerOffset, inner] : first) {
      auto& diagonal = product[wraps ? reduce(outerOffset + innerOffset) : outerOffset + innerOffset];
      diagonal.resize(period);
      for (int slot = 0; slot < period; ++slot) diagonal[slot] += outer[slot] * inner[reduce(slot + outerOffset)];
    }
  }
  return product;
}

}  // namespace

Diagonals mergeButterflies(Direction direction, int stride, int layers, int slots) {
  const int period = stride << layers;
  Diagonals product;
  product[0].assign(period, 1);
  for (int layer = 0; layer < layers; ++layer) {
    const int half = stride << (direction == Direction::SlotsToCoeffs ? layer : layers - 1 - layer);
    product = compose(butterflies(direction, half, period), product, period, period == slots);
  }
  return product;
}

}  // namespace blindgrad
