// Vectors of ones and zeros.
#pragma once

#include <optional>

#include "plan.h"

namespace blindgrad {

// The lengths of runs of ones and of zeros in turn. The pattern repeats to fill the slots.
using Runs = std::vector<int>;

inline bool holdsRow(const Places& rows, size_t place) { return place < rows.size() && rows[place]; }

// Ones in the slots of these rows, for one of the plan's inputs.
inline std::vector<double> maskOfRows(const Places& rows, int input) {
  std::vector<double> values;
  for (int lane = 0; static_cast<int>(values.size()) < kPlan.parameters.slots(); ++lane) {
    for (const PlaceRun& run : kPlan.inputRuns[input]) {
      values.insert(values.end(), run.length, holdsRow(rows, run.place + lane % kPlan.lanes.count) ? 1 : 0);
    }
  }
  return values;
}

struct Mask {
  const Runs* runs;
  // If set, lanes that hold no sample are zero too, given that lane 0 is this sample of the batch.
  std::optional<int> firstSample = std::nullopt;

  std::vector<double> times(double value, const Lanes& lanes, int slots, const Places& rows) const {
    std::vector<double> values;
    values.reserve(slots);
    while (static_cast<int>(values.size()) < slots) {
      for (size_t run = 0; run < runs->size(); ++run)
        values.insert(values.end(), (*runs)[run], run % 2 == 0 ? value : 0);
    }
    for (int slot = 0; firstSample && slot < slots; ++slot) {
      if (!holdsRow(rows, *firstSample + slot / lanes.slots % lanes.count)) values[slot] = 0;
    }
    return values;
  }
};

}  // namespace blindgrad
