// How work is shared among threads.
#pragma once

#include <cstddef>
#include <exception>

namespace blindgrad {

// OMP_NUM_THREADS, or else the cores that this process can really use.
int threadCount();

// An exception that left an OpenMP region would end the process, so it is carried out. A single item runs outside any
// region, which leaves the threads to the loops within it.
template <typename Body>
void parallelFor(size_t count, const Body& body) {
  if (count == 1) return body(0);
  std::exception_ptr failure;
#pragma omp parallel for schedule(dynamic) num_threads(threadCount())
  for (size_t index = 0; index < count; ++index) {
    try {
      body(index);
    } catch (...) {
#pragma omp critical(blindgrad_failure)
      failure = std::current_exception();
    }
  }
  if (failure) std::rethrow_exception(failure);
}

// Work goes by tower. Where there are too few towers to keep every thread busy, each is cut into slices, of a
// power-of-two length.
size_t sliceLength(size_t towers, size_t ring);

// Calls body(tower, begin, length).
template <typename Body>
void forEachSlice(size_t towers, size_t ring, const Body& body) {
  const size_t length = sliceLength(towers, ring), slices = ring / length;
  parallelFor(towers * slices, [&](size_t job) { body(job / slices, job % slices * length, length); });
}

}  // namespace blindgrad
