#pragma once

#include <string>
#include <string_view>

#include "utils/prng/blake2.h"

namespace blindgrad {

constexpr size_t kChecksumBytes = 32;

// The first half of BLAKE2b-512.
inline std::string checksum(std::initializer_list<std::string_view> parts) {
  blake2b_state state;
  blake2b_init(&state, BLAKE2B_OUTBYTES);
  for (const std::string_view part : parts) blake2b_update(&state, part.data(), part.size());
  char digest[BLAKE2B_OUTBYTES];
  blake2b_final(&state, digest, sizeof digest);
  return {digest, kChecksumBytes};
}

}  // namespace blindgrad
