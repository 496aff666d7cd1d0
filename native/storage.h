// Keys and ciphertexts as bytes. docs/reference/formats.md has the layout.
//
// Loading takes the layout from the context and only compares the bytes with it, so no length in them is trusted. There
// is no checksum: a residue that is damaged but still below its prime passes.
#pragma once

#include "library/key_pair.h"

namespace blindgrad {

struct Bytes {
  uint8_t* data;
  size_t size;
};

size_t savedSize(const Context& context, const KeySpec& spec);
size_t savedSize(const Parameters& parameters, int parts, int level);
size_t save(const Context& context, const KeyPair& pair, const KeySpec& spec, Bytes into);
size_t save(const Context& context, const Ciphertext& value, Bytes into);
void loadKey(Context& context, KeyPair& pair, const KeySpec& spec, Bytes from);
// Adds one saved share of a joint key to another, in place.
void addKeyShare(const Context& context, const KeySpec& spec, Bytes total, Bytes share);
Ciphertext loadCiphertext(Context& context, Bytes from);

}  // namespace blindgrad
