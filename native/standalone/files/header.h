// The start of every stored file. blindgrad's docs/reference/formats.md describes the container.
#pragma once

#include <cstdint>
#include <istream>
#include <optional>
#include <string>
#include <vector>

namespace blindgrad {

// The fingerprints that all files of one `keygen` share.
struct Identity {
  std::string plan;
  std::string key;
};

// What is absent from a file, or has another type there, is empty here.
struct Details {
  std::optional<int64_t> rows;  // of an upload
  std::optional<bool> labelled;
  std::optional<int64_t> step;  // of a checkpoint
  std::optional<std::vector<std::string>> uploads;
  bool ownPlan;
  bool holdout;  // of an upload
  bool mixable;
  bool part;
};

struct Header {
  std::string kind;
  std::string id;
  Identity identity;
  std::vector<int64_t> lengths;  // the file holds records of these lengths, `repeat` times over
  int64_t repeat;
  Details details;
};

struct StoredHeader {
  Header header;
  std::string checksum;
  int64_t end;  // where the first record starts
};

StoredHeader readHeader(std::istream& file, const std::string& path);
// Ends with the header's checksum.
std::string checkpointHeader(const Identity& identity, const std::vector<int64_t>& lengths, int64_t step,
                             const std::vector<std::string>& uploads);
// Goes by what a file claims, even if it is damaged further on.
bool isSecretKey(const std::string& path);

// As many of `size` bytes as the file still has.
std::string readUpTo(std::istream& file, size_t size);

}  // namespace blindgrad
