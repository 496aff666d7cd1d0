// How work is shared among threads.
#pragma once

#include <cstddef>
#include <functional>

namespace blindgrad {

// OMP_NUM_THREADS, or else the cores that this process can really use.
int threadCount();

// Calls body(index) for each index under `count`, on the caller's thread and any others that are free. An exception is
// carried to the caller. A single item leaves the other threads to the loops within it.
void parallelFor(size_t count, const std::function<void(size_t)>& body);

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
