// What schedule.cpp defines. It mirrors the part of blindgrad's plan that training reads.
#pragma once

#include "parameters.h"

namespace blindgrad {

class Machine;

struct Training {
  int64_t batch;
  int64_t steps;
  double rate;
  int64_t period;  // of the schedule; 0 for a constant rate
  bool warmup;     // rises and then falls in a line, where the other schedules follow a cosine
  uint32_t seed;
};

// A ciphertext of a batch has `count` runs of `slots` slots, one for each sample. They repeat to fill the ciphertext.
struct Lanes {
  int count;
  int slots;
};

// A run of slots within a lane. In lane 0 it holds this place of the batch, in lane 1 the next, and so on.
struct PlaceRun {
  int length;
  int place;
};

// For each place of a batch, whether it holds a row.
using Places = std::vector<bool>;

// Takes the state to its next value.
using Program = void (*)(Machine&);

struct Plan {
  const char* name;
  const char* fingerprint;
  uint32_t version;  // of the formats, which every file under its keys has
  Parameters parameters;
  Training training;
  Lanes lanes;
  double peakBytes;
  std::vector<KeySpec> evaluationKeys;  // in the order of their file
  int batchesPerCiphertext;             // of an upload. A second batch lies negated in the imaginary parts.
  std::vector<int> inputLevels;
  std::vector<std::vector<PlaceRun>> inputRuns;
  std::vector<int> stateLevels;
  std::vector<Program> steps;  // a cycle is these in turn, or the first few, and then the refresh
  Program refresh;
};

extern const Plan kPlan;

}  // namespace blindgrad
