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

// A polynomial that joins a product with a key: an extended one, or one over Q that is first multiplied by P.
struct Addend {
  const Polynomial* polynomial = nullptr;
  bool extended = false;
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
  // Each call below fills a block of this length, which starts at `at` in the tower.
  const size_t block;
  size_t begin = 0, end = 0;

  // One part of the product with the key, plus the addend.
  void product(Word* out, size_t at, const SwitchingKey& key, size_t part, Addend addend);
  // The same after the key's automorphism.
  void image(Word* out, size_t at, const EvaluationKey& key, size_t part, Addend addend);
  // What the addend must be multiplied by in this tower. It has no such tower if that is 0.
  Word weightOf(Addend addend) const;

 private:
  const Context& context_;
  const Basis basis_;
  const std::vector<const Word*> digits_;
  const Word multiplier_;  // P, with its surplus
  std::vector<const Word*> left_, right_;
  const Blocks scratch_;
  Word *const weights_, *const unmoved_;
  Word filledWeight_ = 0;
};

class Digits {
 public:
  // `raised` is what `raiseAll` gave for the same arguments, if that was kept.
  Digits(const Context& context, const Polynomial& whole, Extension extension, const RaisedDigits* raised = nullptr);

  const Basis basis;

  RaisedDigits raiseAll() const;
  // Every slice of every tower once, in parallel.
  void forEachSlice(const std::function<void(RaisedSlice&)>& body) const;

 private:
  Tower raise(size_t digit, size_t tower) const;
  RaisedSlice sliceOf(size_t tower, const Tower* raised) const;

  const Context& context_;
  const Polynomial& whole_;
  const Extension extension_;
  const size_t count_;
  const RaisedDigits* const raised_;
  std::vector<Lift> lifts_;  // none if the digits came raised
};

}  // namespace blindgrad
