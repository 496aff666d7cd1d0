// The path for any 64-bit processor, a word at a time. It alone takes primes of more than 50 bits.
#include "algorithms.h"
#include "integer_lanes.h"

namespace blindgrad {
namespace {

struct Words {
  using Vector = Word;
  using Shuffle = Word;
  using Sum = DoubleWord;

  static constexpr size_t kWidth = 1;
  static constexpr int kPrimeBits = 60;
  static constexpr int kWordBits = 64;
  static constexpr size_t kLeavesTogether = 1;
  static constexpr size_t kSumsTogether = 4;
  static constexpr size_t kMostTerms = 255;

  static Word load(const Word* from) { return *from; }
  static void store(Word* to, Word value) { *to = value; }
  template <size_t>
  static Word repeat(const Word* from) {
    return *from;
  }

  // One lane has only one order.
  static Shuffle shuffleOf(const Word*) { return 0; }
  static Word shuffled(Word value, Shuffle) { return value; }
  static void interleave(Word&, Word&) {}
  static void deinterleave(Word&, Word&) {}

  static Word least(Word x, Word y) { return x < y ? x : y; }
  static Word wrap(Word value) { return value; }
  static Word addLow(Word sum, Word x, Word y) { return sum + x * y; }
  static Word addHigh(Word sum, Word x, Word y) { return sum + highOf(DoubleWord{x} * y); }

  static Sum startSum(Word value) { return value; }
  static void addProduct(Sum& sum, Word x, Word y) { sum += DoubleWord{x} * y; }
  static Word highOf(Sum sum) { return static_cast<Word>(sum >> kWordBits); }
  static Word lowOf(Sum sum) { return static_cast<Word>(sum); }
};

}  // namespace

const Kernels kPortableKernels = Algorithms<IntegerLanes<Words>>::table("portable");

}  // namespace blindgrad
