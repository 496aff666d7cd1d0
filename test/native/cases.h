// One call of a kernel, with the result that OpenFHE gives. write_cases puts these in a file and check_kernels plays
// them back, so a processor needs no OpenFHE of its own to be held against it.
#pragma once

#include <iostream>
#include <vector>

#include "kernels/kernels.h"

namespace blindgrad {

enum class Kernel : Word { Ntt, InverseNtt, Add, Combine, Dot, Tensor, KeyProduct };

using Words = std::vector<Word>;

struct Case {
  struct Call {
    Kernel kernel;
    Word prime, root, ring;
    Word source;  // the prime of `left`
    Word factor, constant, runBits, exponent;
  } call{};
  std::vector<Words> left, right;
  Words expected;
};

template <typename Item>
void put(std::ostream& out, const Item& item) {
  out.write(reinterpret_cast<const char*>(&item), sizeof item);
}

template <typename Item>
void put(std::ostream& out, const std::vector<Item>& items) {
  put(out, Word{items.size()});
  for (const Item& item : items) put(out, item);
}

template <typename Item>
bool get(std::istream& in, Item& item) {
  return static_cast<bool>(in.read(reinterpret_cast<char*>(&item), sizeof item));
}

// Each list is allocated at its exact size, so that a sanitiser sees any read past its end.
template <typename Item>
bool get(std::istream& in, std::vector<Item>& items) {
  Word size = 0;
  if (!get(in, size)) return false;
  items = std::vector<Item>(size);
  for (Item& item : items) get(in, item);
  return static_cast<bool>(in);
}

inline void put(std::ostream& out, const Case& each) {
  put(out, each.call), put(out, each.left), put(out, each.right), put(out, each.expected);
}

inline bool get(std::istream& in, Case& each) {
  return get(in, each.call) && get(in, each.left) && get(in, each.right) && get(in, each.expected);
}

}  // namespace blindgrad
