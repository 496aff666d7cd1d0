// Vectors of ones and zeros.
#pragma once

#include <optional>

#include "plan.h"

namespace blindgrad {

// The lengths of runs of ones and of zeros in turn. The pattern repeats to fill the slots.
using Runs = std::vector<int>;

struct Mask {
  const Runs* runs;
  // If set, lanes that hold no sample are zero too, given that lane 0 is this sample of the batch.
  std::optional<int> firstSample = std::nullopt;

  std::vector<double> times(double value, const Lanes& lanes, int slots, int samples) const {
    std::vector<double> values;
    values.reserve(slots);
    while (static_cast<int>(values.size()) < slots) {
      for (size_t run = 0; run < runs->size(); ++run)
        values.insert(values.end(), (*runs)[run], run % 2 == 0 ? value : 0);
    }
    for (int slot = 0; firstSample && slot < slots; ++slot) {
      if (*firstSample + slot / lanes.slots % lanes.count >= samples) values[slot] = 0;
    }
    return values;
  }
};

}  // namespace blindgrad
