// Vectors of ones and zeros.
#pragma once

#include <optional>
#include <tuple>

#include "plan.h"

namespace blindgrad {

enum class Axis { rows, columns };

// The ones lie in the first rows and columns of each lane. Each method clears some more of them.
class Mask {
 public:
  Mask(int rows, int columns) : rows_(rows), columns_(columns) {}

  // Keeps the lanes that hold a sample, given that lane 0 is this sample of the batch.
  Mask& firstSample(int sample) { return firstSample_ = sample, *this; }
  // Keeps the slots where column - row is this.
  Mask& diagonal(int offset) { return diagonal_ = offset, *this; }
  // Keeps every `of`-th lane-sized run of slots, starting from `index`.
  Mask& turn(int index, int of) { return turn_ = index, turns_ = of, *this; }
  // Keeps every `of`-th run of `width` rows or columns, starting from `index`.
  Mask& stripes(Axis axis, int width, int index, int of) { return stripes_ = {axis, width, index, of}, *this; }

  bool dependsOnBatch() const { return firstSample_.has_value(); }
  bool operator<(const Mask& other) const { return fields() < other.fields(); }

  std::vector<double> times(double value, const Tile& tile, int slots, int samples) const {
    std::vector<double> values(slots);
    const auto [axis, width, stripe, stripes] = stripes_;
    for (int slot = 0; slot < slots; ++slot) {
      const int column = slot % tile.columnSpan, row = slot / tile.columnSpan % tile.rowSpan;
      const int lane = slot / tile.columnSpan / tile.rowSpan;
      if (row >= rows_ || column >= columns_ || lane % turns_ != turn_) continue;
      if (firstSample_ && *firstSample_ + lane % tile.lanes >= samples) continue;
      if (diagonal_ && column - row != *diagonal_) continue;
      if ((axis == Axis::rows ? row : column) / width % stripes != stripe) continue;
      values[slot] = value;
    }
    return values;
  }

 private:
  using Stripes = std::tuple<Axis, int, int, int>;
  using Fields = std::tuple<int, int, std::optional<int>, std::optional<int>, int, int, Stripes>;
  Fields fields() const { return {rows_, columns_, firstSample_, diagonal_, turn_, turns_, stripes_}; }

  int rows_, columns_;
  std::optional<int> firstSample_, diagonal_;
  int turn_ = 0, turns_ = 1;
  Stripes stripes_{Axis::rows, 1, 0, 1};
};

}  // namespace blindgrad
