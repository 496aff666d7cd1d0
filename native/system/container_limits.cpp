#include "container_limits.h"

#include <unistd.h>

#include <algorithm>
#include <cmath>
#include <fstream>
#include <sstream>
#include <vector>

namespace blindgrad {
namespace {

// The folders of this process's groups for one controller, and those of their parents.
std::vector<std::string> foldersOf(const std::string& controller, const std::string& root) {
  std::vector<std::string> folders;
  std::ifstream groups(root + "/proc/self/cgroup");
  for (std::string line; std::getline(groups, line);) {
    std::istringstream fields(line);
    std::string id, controllers, group;
    std::getline(std::getline(std::getline(fields, id, ':'), controllers, ':'), group);
    if (!controllers.empty() && ("," + controllers + ",").find("," + controller + ",") == std::string::npos) continue;
    const std::string mount = root + "/sys/fs/cgroup" + (controllers.empty() ? "" : "/" + controller);
    // A parent's limit binds too. And a container may see its own group mounted as the topmost.
    for (group += '/'; group.find('/') != std::string::npos;) {
      group.erase(group.rfind('/'));
      folders.push_back(mount + group);
    }
  }
  return folders;
}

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
  for (const std::string& folder : foldersOf("cpu", root)) {
    const int quota = quotaIn(folder);
    if (quota > 0 && (least == 0 || quota < least)) least = quota;
  }
  return least;
}

double memoryLimit(const std::string& root) {
  double least = static_cast<double>(sysconf(_SC_PHYS_PAGES)) * static_cast<double>(sysconf(_SC_PAGESIZE));
  for (const std::string& folder : foldersOf("memory", root)) {
    for (const char* name : {"/memory.max", "/memory.limit_in_bytes"}) {
      double limit = 0;
      if (std::ifstream(folder + name) >> limit && limit > 0) least = std::min(least, limit);
    }
  }
  return least;
}

}  // namespace blindgrad
