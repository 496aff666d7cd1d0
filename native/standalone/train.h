#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace blindgrad {

struct Options {
  std::string server;
  std::vector<std::string> data;
  std::string output;
  int64_t steps;  // the total to reach
};

// Trains from the run's last checkpoint, with a new one after every refresh.
void train(const Options& options);

}  // namespace blindgrad
