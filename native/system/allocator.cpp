#include "allocator.h"

#include <cstdlib>
#ifdef __GLIBC__
#include <malloc.h>
#endif

namespace blindgrad {

void tuneAllocator() {
#ifdef __GLIBC__
  mallopt(M_MMAP_THRESHOLD, 32 << 20);
  mallopt(M_TRIM_THRESHOLD, -1);
  mallopt(M_TOP_PAD, 256 << 20);
  mallopt(M_ARENA_MAX, 1);  // so that a block freed by one thread serves the others
#endif
}

void trimAllocator() {
#ifdef __GLIBC__
  malloc_trim(0);
#endif
}

}  // namespace blindgrad
