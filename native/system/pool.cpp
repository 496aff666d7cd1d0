#include "pool.h"

#include <sys/mman.h>

#include <new>

namespace blindgrad {
namespace {

// Towers a power of two apart would compete for the same cache sets. This is nine cache lines.
constexpr size_t kGapWords = 72;
constexpr size_t kTowersPerSlab = 128;
// Smaller slabs are not worth the memory that a huge page rounds them up by.
constexpr size_t kLeastHugeSlab = size_t{16} << 20;

}  // namespace

void BackToPool::operator()(Word* tower) const {
  const std::lock_guard lock(pool->mutex_);
  pool->free_.push_back(tower);
}

Pool::Pool(size_t ring) : stride_(ring + kGapWords), slabBytes_(kTowersPerSlab * stride_ * sizeof(Word)) {}

Pool::~Pool() {
  for (void* slab : slabs_) munmap(slab, slabBytes_);
}

Tower Pool::take() {
  const std::lock_guard lock(mutex_);
  if (free_.empty()) grow();
  // The last to be freed is the likeliest to be in a cache.
  Word* tower = free_.back();
  free_.pop_back();
  return Tower(tower, {shared_from_this()});
}

void Pool::grow() {
  // With room for every tower, freeing one cannot fail.
  free_.reserve((slabs_.size() + 1) * kTowersPerSlab);
  slabs_.reserve(slabs_.size() + 1);
  void* slab = mmap(nullptr, slabBytes_, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (slab == MAP_FAILED) throw std::bad_alloc();
#ifdef MADV_HUGEPAGE
  if (slabBytes_ >= kLeastHugeSlab) madvise(slab, slabBytes_, MADV_HUGEPAGE);
#endif
  slabs_.push_back(slab);
  for (size_t index = kTowersPerSlab; index-- > 0;) free_.push_back(static_cast<Word*>(slab) + index * stride_);
}

}  // namespace blindgrad
