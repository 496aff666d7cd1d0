#include "threads.h"

#include <omp.h>

#include <algorithm>
#include <cstdlib>

#include "container_limits.h"

namespace blindgrad {
namespace {

constexpr size_t kJobsPerThread = 2;
constexpr size_t kShortestSlice = 256;

}  // namespace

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
