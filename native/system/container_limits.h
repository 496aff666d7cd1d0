// What the control groups of this process allow it. `root` is put before each path that is read.
#pragma once

#include <string>

namespace blindgrad {

// In cores, rounded up, or 0 if they set no limit.
int cpuQuota(const std::string& root = "");

// In bytes: their limit, or the machine's memory if that is less.
double memoryLimit(const std::string& root = "");

}  // namespace blindgrad
