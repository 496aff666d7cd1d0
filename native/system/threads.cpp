#include "threads.h"

#include <omp.h>

#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <fstream>
#include <sstream>

namespace blindgrad {
namespace {

constexpr size_t kJobsPerThread = 2;
constexpr size_t kShortestSlice = 256;

// Version 2 of control groups has both numbers in one file. No limit reads as "max" there, and as -1 in version 1.
int quotaIn(const std::string& folder) {
  double quota = 0, period = 0;
  if (!(std::ifstream(folder + "/cpu.max") >> quota >> period)) {
    std::ifstream(folder + "/cpu.cfs_quota_us") >> quota;
    std::ifstream(folder + "/cpu.cfs_period_us") >> period;
  }
  return quota > 0 && period > 0 ? static_cast<int>(std::min(std::ceil(quota / period), 1e6)) : 0;
}

}  // namespace

int cpuQuota(const std::string& root) {
  int least = 0;
  std::ifstream groups(root + "/proc/self/cgroup");
  for (std::string line; std::getline(groups, line);) {
    std::istringstream fields(line);
    std::string id, controllers, group;
    std::getline(std::getline(std::getline(fields, id, ':'), controllers, ':'), group);
    if (!controllers.empty() && ("," + controllers + ",").find(",cpu,") == std::string::npos) continue;
    const std::string mount = root + (controllers.empty() ? "/sys/fs/cgroup" : "/sys/fs/cgroup/cpu");
    // A parent's limit binds too. And a container may see its own group mounted as the topmost.
    for (group += '/'; group.find('/') != std::string::npos;) {
      group.erase(group.rfind('/'));
      const int quota = quotaIn(mount + group);
      if (quota > 0 && (least == 0 || quota < least)) least = quota;
    }
  }
  return least;
}

int threadCount() {
  static const int count = [] {
    const char* given = std::getenv("OMP_NUM_THREADS");
    const int quota = given == nullptr || *given == 0 ? cpuQuota() : 0;
    return quota > 0 ? std::min(quota, omp_get_max_threads()) : omp_get_max_threads();
  }();
  return count;
}

size_t sliceLength(size_t towers, size_t ring) {
  const size_t jobs = threadCount() == 1 ? 1 : kJobsPerThread * threadCount();
  size_t length = ring;
  while (towers * (ring / length) < jobs && length > kShortestSlice) length /= 2;
  return length;
}

}  // namespace blindgrad
