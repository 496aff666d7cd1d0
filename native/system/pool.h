// The memory of polynomials. Fresh pages cost more than the arithmetic that fills them, so towers are reused.
#pragma once

#include <memory>
#include <mutex>
#include <vector>

#include "kernels/kernels.h"

namespace blindgrad {

class Pool;

// A tower keeps its pool alive, since a ciphertext may outlive its engine.
struct BackToPool {
  std::shared_ptr<Pool> pool;
  void operator()(Word* tower) const;
};

// A polynomial's residues modulo one prime.
using Tower = std::unique_ptr<Word[], BackToPool>;

class Pool : public std::enable_shared_from_this<Pool> {
 public:
  explicit Pool(size_t ring);
  Pool(const Pool&) = delete;
  ~Pool();

  // It holds whatever it held last.
  Tower take();

 private:
  friend BackToPool;
  void grow();

  const size_t stride_;
  const size_t slabBytes_;
  std::mutex mutex_;
  std::vector<void*> slabs_;
  std::vector<Word*> free_;
};

}  // namespace blindgrad
