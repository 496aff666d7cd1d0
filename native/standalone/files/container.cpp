#include "container.h"

#include <fcntl.h>
#include <unistd.h>

#include <cstring>
#include <filesystem>
#include <fstream>

#include "checksum.h"
#include "interrupt.h"
#include "plan.h"

namespace blindgrad {
namespace {

namespace fs = std::filesystem;

std::ifstream openToRead(const std::string& path) {
  // Opening a pipe would block.
  if (fs::exists(path) && !fs::is_regular_file(path)) throw InputError(path + " is not a plain file. Give a file.");
  std::ifstream file(path, std::ios::binary);
  if (!file) throw InputError("Cannot read " + path + ": " + std::strerror(errno) + ". Check the path.");
  return file;
}

// It covers the header and the record's place too, so records cannot be swapped or reordered.
std::string recordChecksum(std::string_view ofHeader, uint64_t index, std::string_view record) {
  return checksum({ofHeader, {reinterpret_cast<const char*>(&index), sizeof index}, record});
}

// Some file systems cannot sync a folder.
bool sync(const std::string& path) {
  const int descriptor = open(path.c_str(), O_RDONLY);
  const bool synced = descriptor >= 0 && fsync(descriptor) == 0;
  if (descriptor >= 0) close(descriptor);
  return synced;
}

}  // namespace

Container::Container(std::string path, const std::string& kind, const Identity* expected) : path_(std::move(path)) {
  std::ifstream file = openToRead(path_);
  start_ = readHeader(file, path_);
  if (header().kind != kind) throw InputError(path_ + " is another kind of file. Give one of kind " + kind + ".");
  const Identity& found = header().identity;
  if (expected && (found.plan != expected->plan || found.key != expected->key)) {
    throw InputError(path_ + " was made for another " + (found.plan != expected->plan ? "plan" : "key") +
                     " than the server folder. Use files that all come from one `keygen`.");
  }

  // A header may claim sizes that no integer holds.
  const int64_t size = fs::file_size(path_);
  long double round = 0;
  for (const int64_t length : header().lengths) round += length + kChecksumBytes;
  const long double claimed = start_.end + round * header().repeat;
  if (claimed != size) throw DamagedFile(path_, claimed > size ? "is cut short" : "is damaged: it is too long");
  if (header().repeat == 0) throw malformed(path_, "it has no records");
  for (const int64_t length : header().lengths) offsets_.push_back(offsets_.back() + length + kChecksumBytes);
}

void Container::requireShape(const std::vector<int64_t>& lengths, int64_t repeat) const {
  if (header().lengths != lengths || header().repeat != repeat)
    throw malformed(path_, "its records do not fit the plan");
}

std::string Container::read(int64_t index) const {
  throwIfInterrupted();
  if (index >= count()) throw malformed(path_, "it has too few records");
  const auto& lengths = header().lengths;
  const size_t round = index / lengths.size(), place = index % lengths.size();
  std::ifstream file = openToRead(path_);
  file.seekg(start_.end + round * offsets_.back() + offsets_[place]);
  std::string record = readUpTo(file, lengths[place]);
  if (recordChecksum(start_.checksum, index, record) != readUpTo(file, kChecksumBytes)) {
    throw DamagedFile(path_, "is damaged: record " + std::to_string(index + 1) + " of " + std::to_string(count()) +
                                 " fails its checksum");
  }
  return record;
}

void Container::readThrough() const {
  for (int64_t index = 0; index < count(); ++index) read(index);
}

Ciphertext Container::ciphertext(int64_t index, Engine& engine) const {
  Ciphertext value = load(index, [&](Bytes record) { return engine.loadCiphertext(record); });
  if (value.raw) throw malformed(path_, "it holds a product that was not rescaled");
  return value;
}

std::vector<int64_t> recordLengths(const std::vector<int>& levels) {
  std::vector<int64_t> lengths;
  for (const int level : levels) lengths.push_back(savedSize(kPlan.parameters, 2, level));
  return lengths;
}

void writeContainer(const std::string& path, const std::string& header, size_t records,
                    const std::function<std::string(size_t index)>& record) {
  const std::string temporary = path + "." + std::to_string(getpid());
  try {
    std::ofstream file(temporary, std::ios::binary);
    file << header;
    for (size_t index = 0; index < records && file; ++index) {
      const std::string bytes = record(index);
      file << bytes << recordChecksum(header.substr(header.size() - kChecksumBytes), index, bytes);
    }
    file.close();
    if (!file || !sync(temporary)) {
      throw std::runtime_error("Cannot write " + path + ": " + std::strerror(errno) +
                               ". Check the disk's free space and permissions, and run the command again.");
    }
    fs::rename(temporary, path);
  } catch (...) {
    unlink(temporary.c_str());
    throw;
  }
  sync(fs::absolute(path).parent_path());
}

void refuseSecret(const std::string& folder) {
  std::error_code absent;
  for (const auto& entry :
       fs::recursive_directory_iterator(folder, fs::directory_options::skip_permission_denied, absent)) {
    if (!entry.is_regular_file(absent) || !isSecretKey(entry.path())) continue;
    throw InputError(entry.path().string() +
                     " is a secret key, and a server must never hold one. Move it to the key holder's machine; "
                     "if anyone else could read it here, make new keys.");
  }
}

}  // namespace blindgrad
