// A run's checkpoints, and the lock that keeps a second trainer away from them.
#pragma once

#include "container.h"

namespace blindgrad {

// Reads the file through, so that damage shows now.
Container openCheckpoint(const std::string& path, const Identity& identity);

class RunFolder {
 public:
  // The lock lasts as long as the process.
  RunFolder(std::string path, Identity identity);

  std::string checkpointPath(int64_t step) const;
  // The newest whole checkpoint, or nothing in a new folder. Damaged ones after it are set aside, never deleted.
  std::optional<Container> resume() const;
  // Older checkpoints go only once the new one is safe.
  void save(int64_t step, const std::vector<std::string>& uploads,
            const std::function<std::string(size_t index)>& record) const;

 private:
  std::vector<int64_t> steps() const;

  std::string path_;
  Identity identity_;
};

}  // namespace blindgrad
