#include "run_folder.h"

#include <fcntl.h>
#include <sys/file.h>

#include <algorithm>
#include <cstring>
#include <filesystem>
#include <iostream>
#include <regex>

#include "plan.h"

namespace blindgrad {
namespace {

namespace fs = std::filesystem;

const std::regex kCheckpoint(R"(checkpoint-(\d{8}|[1-9]\d{8,15})\.bg)");
// What a write that was killed leaves behind.
const std::regex kUnfinished(R"(checkpoint-\d{8,}\.bg\.\d+)");
constexpr size_t kLatestKept = 3;

// Divergence shows only at decryption, perhaps days later, so old checkpoints must stay. Gaps widen with their distance
// from both ends of the run.
std::vector<int64_t> stepsToDrop(const std::vector<int64_t>& steps) {
  std::vector<int64_t> dropped;
  int64_t older = steps.front();
  for (size_t index = 1; index + kLatestKept < steps.size(); ++index) {
    const int64_t newer = steps[index + 1];
    if (newer - older <= std::min(steps.back() - newer, 2 * older)) {
      dropped.push_back(steps[index]);
    } else {
      older = steps[index];
    }
  }
  return dropped;
}

}  // namespace

Container openCheckpoint(const std::string& path, const Identity& identity) {
  Container file(path, "checkpoint", &identity);
  if (!file.header().details.step || !file.header().details.uploads) throw malformed(path);
  if (file.header().details.ownPlan) {
    throw InputError(path + " has a plan of its own, from --model or --rate. Go on with `blindgrad train`.");
  }
  file.requireShape(recordLengths(kPlan.stateLevels));
  file.readThrough();
  return file;
}

RunFolder::RunFolder(std::string path, Identity identity) : path_(std::move(path)), identity_(std::move(identity)) {
  refuseSecret(path_);
  std::error_code shownByOpen;
  fs::create_directories(path_, shownByOpen);
  const int lock = open((path_ + "/lock").c_str(), O_WRONLY | O_CREAT | O_APPEND, 0666);
  if (lock < 0) {
    throw InputError("Cannot write to " + path_ + ": " + std::strerror(errno) + ". Give a folder for the checkpoints.");
  }
  if (flock(lock, LOCK_EX | LOCK_NB) != 0) {
    if (errno != EWOULDBLOCK) throw std::runtime_error("Cannot lock " + path_ + ": " + std::strerror(errno) + ".");
    throw InputError("Another trainer is using " + path_ + ". Stop it first, or give this one a folder of its own.");
  }
  for (const auto& entry : fs::directory_iterator(path_)) {
    if (std::regex_match(entry.path().filename().string(), kUnfinished)) fs::remove(entry.path());
  }
}

std::string RunFolder::checkpointPath(int64_t step) const {
  std::string digits = std::to_string(step);
  if (digits.size() < 8) digits.insert(0, 8 - digits.size(), '0');
  return fs::path(path_) / ("checkpoint-" + digits + ".bg");
}

std::vector<int64_t> RunFolder::steps() const {
  std::vector<int64_t> steps;
  for (const auto& entry : fs::directory_iterator(path_)) {
    const std::string name = entry.path().filename();
    if (std::smatch match; std::regex_match(name, match, kCheckpoint)) steps.push_back(std::stoll(match[1]));
  }
  std::sort(steps.begin(), steps.end());
  return steps;
}

std::optional<Container> RunFolder::resume() const {
  std::vector<DamagedFile> damaged;
  for (auto left = steps(); !left.empty(); left.pop_back()) {
    try {
      Container checkpoint = openCheckpoint(checkpointPath(left.back()), identity_);
      if (checkpoint.header().details.step != left.back()) throw malformed(checkpoint.path(), "it holds another step");
      for (const DamagedFile& each : damaged) {
        fs::rename(each.path, each.path + ".damaged");
        std::cerr << "Warning: " << each.path << " " << each.fault << ". It was set aside, and the checkpoint of step "
                  << left.back() << " is used.\n";
      }
      return checkpoint;
    } catch (const DamagedFile& error) {
      damaged.push_back(error);
    }
  }
  if (damaged.empty()) return {};
  throw DamagedFile(damaged[0].path, damaged[0].fault,
                    "No checkpoint before it is whole: copy the run again, or start over in a new folder");
}

void RunFolder::save(int64_t step, const std::vector<std::string>& uploads,
                     const std::function<std::string(size_t index)>& record) const {
  const auto lengths = recordLengths(kPlan.stateLevels);
  writeContainer(checkpointPath(step), checkpointHeader(identity_, lengths, step, uploads), lengths.size(), record);
  for (const int64_t old : stepsToDrop(steps())) fs::remove(checkpointPath(old));
}

}  // namespace blindgrad
