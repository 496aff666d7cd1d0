#pragma once

#include <stdexcept>
#include <string>

namespace blindgrad {

// A fault in what the user gave.
struct InputError : std::runtime_error {
  using std::runtime_error::runtime_error;
};

// The bytes are not what was written. Unlike a file of another project, it is of no use to anyone.
struct DamagedFile : InputError {
  DamagedFile(const std::string& path, const std::string& fault,
              const std::string& remedy = "Copy it again from where it was made")
      : InputError(path + " " + fault + ". " + remedy + "."), path(path), fault(fault) {}

  std::string path;
  std::string fault;
};

inline InputError malformed(const std::string& path, const std::string& why = "its contents do not follow the format") {
  return InputError(path + " was not written properly: " + why + ". Make it again with blindgrad.");
}

}  // namespace blindgrad
