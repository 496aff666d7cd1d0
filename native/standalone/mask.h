// Vectors of ones and zeros.
#pragma once

#include <optional>
#include <tuple>

#include "plan.h"

namespace blindgrad {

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

  bool dependsOnBatch() const { return firstSample_.has_value(); }
  bool operator<(const Mask& other) const { return fields() < other.fields(); }

  std::vector<double> times(double value, const Tile& tile, int slots, int samples) const {
    std::vector<double> values(slots);
    for (int slot = 0; slot < slots; ++slot) {
      const int column = slot % tile.columnSpan, row = slot / tile.columnSpan % tile.rowSpan;
      const int lane = slot / tile.columnSpan / tile.rowSpan;
      if (row >= rows_ || column >= columns_ || lane % turns_ != turn_) continue;
      if (firstSample_ && *firstSample_ + lane % tile.lanes >= samples) continue;
      if (diagonal_ && column - row != *diagonal_) continue;
      values[slot] = value;
    }
    return values;
  }

 private:
  using Fields = std::tuple<int, int, std::optional<int>, std::optional<int>, int, int>;
  Fields fields() const { return {rows_, columns_, firstSample_, diagonal_, turn_, turns_}; }

  int rows_, columns_;
  std::optional<int> firstSample_, diagonal_;
  int turn_ = 0, turns_ = 1;
};

}  // namespace blindgrad
