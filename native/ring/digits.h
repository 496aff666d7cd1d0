// The first half of a hybrid key switch: a polynomial is split into digits, each digit is raised to the extended basis
// QP, and the digits are multiplied by a key. What results is P times a ciphertext, called "extended".
//
// Work is ordered by the prime that it ends in. One thread raises all digits to that prime, and then goes through them
// in blocks, with every key that wants them, while they are in its cache.
#pragma once

#include <functional>

#include "ciphertext.h"
#include "lift.h"

namespace blindgrad {

// A multiple of a polynomial that joins a product with a key: an extended one, or one over Q that is first multiplied
// by P.
struct Addend {
  const Polynomial* polynomial = nullptr;
  bool extended = false;
  Word times = 1;
};

struct Addends {
  Addend moved;                   // joins the first part before the key's automorphism
  std::array<Addend, 2> unmoved;  // join the parts afterwards
};

// Scratch blocks, several to a tower, so that a thread's share of the pool stays small.
class Blocks {
 public:
  Blocks(const Context& context, size_t count, size_t length);

  size_t size() const { return blocks_.size(); }
  Word* operator[](size_t index) const { return blocks_[index]; }

 private:
  std::vector<Tower> towers_;
  std::vector<Word*> blocks_;
};

// A slice of all digits, modulo one prime of the extended basis.
class RaisedSlice {
 public:
  RaisedSlice(const Context& context, Extension extension, size_t tower, std::vector<const Word*> digits);

  const size_t tower;
  const Prime& prime;
  // The length in which work with several keys stays in the cache.
  const size_t block;
  size_t begin = 0, end = 0;

  // The product with the key, after its automorphism: `length` residues of both parts, from `at` in the tower.
  void product(std::array<Word*, 2> out, size_t at, size_t length, const SwitchingKey& key, const Addends& addends);
  // What stands for the addend in this tower, from `at`.
  Multiple multipleOf(Addend addend, size_t at) const;

 private:
  const Context& context_;
  const Basis basis_;
  const std::vector<const Word*> digits_;
  const Word multiplier_;  // P, with its surplus
  std::vector<const Word*> left_, right_;
};

class Digits {
 public:
  // `raised` is what `raiseAll` gave for the same arguments, if that was kept.
  Digits(const Context& context, const Polynomial& whole, Extension extension, const RaisedDigits* raised = nullptr);

  const Extension extension;
  const Basis basis;

  // Whether the towers of Q need no raising, which would crowd a division out of the cache.
  bool areReadyInChain() const { return count_ == 1 || raised_ != nullptr; }
  RaisedDigits raiseAll() const;
  // Every slice of every tower once, in parallel.
  void forEachSlice(const std::function<void(RaisedSlice&)>& body) const;
  // One tower as a single slice, on this thread.
  void forTower(size_t tower, const std::function<void(RaisedSlice&)>& body) const;

 private:
  Tower raise(size_t digit, size_t tower) const;
  void forSlice(size_t tower, size_t begin, size_t length, const RaisedDigits* raised,
                const std::function<void(RaisedSlice&)>& body) const;

  const Context& context_;
  const Polynomial& whole_;
  const size_t count_;
  const RaisedDigits* const raised_;
  std::vector<Lift> lifts_;  // none if the digits came raised
};

}  // namespace blindgrad
