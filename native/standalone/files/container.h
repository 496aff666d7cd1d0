// The one format of keys, uploads and checkpoints: a header, and records that are checked one at a time.
#pragma once

#include <functional>

#include "engine.h"
#include "errors.h"
#include "header.h"

namespace blindgrad {

// A file whose header, kind, identity and size have been checked. It holds no descriptor between reads.
class Container {
 public:
  Container(std::string path, const std::string& kind, const Identity* expected);

  const std::string& path() const { return path_; }
  const Header& header() const { return start_.header; }
  int64_t count() const { return header().lengths.size() * header().repeat; }

  void requireShape(const std::vector<int64_t>& lengths, int64_t repeat = 1) const;
  // Only bytes that have passed their checksum are returned.
  std::string read(int64_t index) const;
  void readThrough() const;

  Ciphertext ciphertext(int64_t index, Engine& engine) const;

  // Hands a record to the engine, whose complaints are then about the file.
  template <typename Load>
  auto load(int64_t index, const Load& load) const {
    std::string record = read(index);
    try {
      return load(Bytes{reinterpret_cast<uint8_t*>(record.data()), record.size()});
    } catch (const std::invalid_argument& error) {
      throw malformed(path_, error.what());
    }
  }

 private:
  std::string path_;
  StoredHeader start_;
  std::vector<int64_t> offsets_{0};  // of each record within one repetition, and then of the next repetition
};

// The lengths of the records that hold ciphertexts of these levels.
std::vector<int64_t> recordLengths(const std::vector<int>& levels);

// The file appears whole and synced, or not at all.
void writeContainer(const std::string& path, const std::string& header, size_t records,
                    const std::function<std::string(size_t index)>& record);

// Goes by contents, since a copy may have any name. Links to folders are not followed.
void refuseSecret(const std::string& folder);

}  // namespace blindgrad
