// The NTT (number-theoretic transform), which takes a polynomial from its coefficients to its evaluations, and the
// inverse NTT. Both are written once for any type of lanes (integer_lanes.h, float_lanes.h).
//
// An NTT is a binary tree. Node k splits its span in two, with one layer of butterflies and twiddle k. A pass over
// memory takes two layers, and the tree is walked depth first until a span fits in the first-level cache.
#pragma once

#include "kernels.h"

namespace blindgrad {

constexpr size_t kCacheLine = 8;  // in words

template <typename Lanes>
typename Lanes::Factor factorOf(const Modulus& modulus, Multiple multiple) {
  const Word prepared = Lanes::prepare(multiple.factor, modulus.prime);
  return Lanes(modulus).template factors<1>(&prepared);
}

template <typename Lanes>
class Ntt {
 public:
  // In place, from coefficients such as `reduce` gives.
  static void forward(const Modulus& modulus, Word* data, Multiple addend, size_t length) {
    const Ntt self(modulus, modulus.twiddles);
    const Lanes lanes(modulus);
    if (addend.tower == nullptr) {
      return self.splitAll(data, data, length, [=](Vector value, const Word*) { return lanes.leave(value); });
    }
    const Factor factor = factorOf<Lanes>(modulus, addend);
    self.splitAll(data, addend.tower, length, [=](Vector value, const Word* at) {
      const Word* from = addend.tower + (at - data);
      return lanes.leave(lanes.plusMultiple(value, Lanes::load(from), factor));
    });
  }

  static void inverse(const Modulus& modulus, Word* out, Multiple in, Word constant, size_t length) {
    const Ntt self(modulus, modulus.inverseTwiddles);
    const size_t children = rootChildren(length), span = length / children;
    for (size_t child = 0; child < children; ++child) {
      self.ascend(out + child * span, in.tower + child * span, span, children + child);
    }
    const Lanes lanes(modulus);
    const Factor factor = factorOf<Lanes>(modulus, in);
    const Vector shift = Lanes::template repeat<1>(&constant);
    const auto leave = [=](Vector value) { return lanes.leave(lanes.times(value, factor) + shift); };
    children == 2 ? self.joinTwo(out, length, leave) : self.joinFour(out, length, 1, leave);
  }

 private:
  using Vector = typename Lanes::Vector;
  using Factor = typename Lanes::Factor;
  static constexpr size_t kWidth = Lanes::kWidth;
  // The last layers work within two vectors. Several such leaves go together, to hide one another's latency.
  static constexpr size_t kLeaf = 2 * kWidth;
  static constexpr size_t kTogether = Lanes::kLeavesTogether;
  static constexpr size_t kCachedSpan = 2048;

  // Leaves wait for memory, and the passes within a cached span wait for nothing. So each of those asks for a span of
  // words that leaves will soon need, in two halves.
  struct Ahead {
    const Word *first = nullptr, *second = nullptr;

    Ahead past(size_t words) const { return {first + words / 2, second + words / 2}; }

    // As many words as a round of two layers takes.
    void fetch() {
      for (size_t word = 0; word < 2 * kWidth; word += kCacheLine) {
        __builtin_prefetch(first + word, 0, 2), __builtin_prefetch(second + word, 0, 2);
      }
      *this = past(4 * kWidth);
    }
  };

  static Ahead spanAt(const Word* start, size_t span) { return {start, start + span / 2}; }
  // Those of the last two layers.
  Ahead twiddlesUnder(size_t node, size_t span) const {
    return {twiddles_ + node * span / 2, twiddles_ + node * span / 4};
  }

  Ntt(const Modulus& modulus, const Word* twiddles) : modulus_(modulus), twiddles_(twiddles) {}

  // The root takes a single layer if the number above the leaves is odd.
  static size_t rootChildren(size_t length) { return __builtin_ctzll(length / kLeaf) % 2 == 1 ? 2 : 4; }

  Factor twiddleOf(const Lanes& lanes, size_t node) const { return lanes.template factors<1>(twiddles_ + node); }

  // leave(value, at) is what gets stored at `at` in the end.
  template <typename Leave>
  void splitAll(Word* data, const Word* addend, size_t length, Leave leave) const {
    const size_t children = rootChildren(length), span = length / children;
    children == 2 ? splitInTwo(data, length) : splitInFour<true>(data, length, 1);
    for (size_t child = 0; child < children; ++child)
      descend(data + child * span, addend + child * span, span, children + child, leave);
  }

  template <typename Leave>
  void descend(Word* data, const Word* addend, size_t span, size_t node, const Leave& leave) const {
    if (span > kCachedSpan) {
      splitInFour(data, span, node);
      for (size_t child = 0; child < 4; ++child)
        descend(data + child * (span / 4), addend + child * (span / 4), span / 4, 4 * node + child, leave);
      return;
    }
    size_t nodes = 1;
    const Ahead ahead[]{spanAt(addend, span), twiddlesUnder(node, span), spanAt(data + span, span)};
    for (size_t part = span, pass = 0; part > kLeaf; part /= 4, nodes *= 4, ++pass) {
      for (size_t index = 0; index < nodes; ++index) {
        splitInFour<false, true>(data + index * part, part, node * nodes + index, ahead[pass % 3].past(index * part));
      }
    }
    nodes % kTogether == 0 ? splitLeaves<kTogether>(data, node * nodes, nodes, leave)
                           : splitLeaves<1>(data, node, 1, leave);
  }

  void ascend(Word* out, const Word* in, size_t span, size_t node) const {
    const auto same = [](Vector value) { return value; };
    if (span > kCachedSpan) {
      const size_t part = span / 4;
      for (size_t child = 0; child < 4; ++child) ascend(out + child * part, in + child * part, part, 4 * node + child);
      return joinFour(out, span, node, same);
    }
    size_t nodes = span / kLeaf;
    nodes % kTogether == 0 ? joinLeaves<kTogether>(out, in, node * nodes, nodes) : joinLeaves<1>(out, in, node, 1);
    const Ahead ahead[]{spanAt(in + span, span), twiddlesUnder(node + 1, span), spanAt(out + span, span)};
    for (size_t part = 4 * kLeaf, pass = 0; part <= span; part *= 4, ++pass) {
      nodes /= 4;
      for (size_t index = 0; index < nodes; ++index) {
        joinFour<true>(out + index * part, part, node * nodes + index, same, ahead[pass % 3].past(index * part));
      }
    }
  }

  void splitInTwo(Word* data, size_t span) const {
    const Lanes lanes(modulus_);
    const Factor twiddle = twiddleOf(lanes, 1);
    for (Word *at = data, *end = data + span / 2; at < end; at += kWidth) {
      Vector x = lanes.enter(Lanes::load(at)), y = Lanes::load(at + span / 2);
      lanes.split(x, y, twiddle);
      Lanes::store(at, x), Lanes::store(at + span / 2, y);
    }
  }

  template <typename Leave>
  void joinTwo(Word* data, size_t span, Leave leave) const {
    const Lanes lanes(modulus_);
    const Factor twiddle = twiddleOf(lanes, 1);
    for (Word *at = data, *end = data + span / 2; at < end; at += kWidth) {
      Vector x = Lanes::load(at), y = Lanes::load(at + span / 2);
      lanes.join(x, y, twiddle);
      Lanes::store(at, leave(x)), Lanes::store(at + span / 2, leave(y));
    }
  }

  template <bool kRoot = false, bool kFetches = false>
  [[gnu::always_inline]] void splitInFour(Word* data, size_t span, size_t node, Ahead ahead = {}) const {
    const Lanes lanes(modulus_);
    const Factor top = twiddleOf(lanes, node), left = twiddleOf(lanes, 2 * node),
                 right = twiddleOf(lanes, 2 * node + 1);
    const size_t step = span / 4;
    for (Word *at = data, *end = data + step; at < end; at += kWidth) {
      if constexpr (kFetches) ahead.fetch();
      Vector a = lanes.tighten(Lanes::load(at)), b = Lanes::load(at + step);
      Vector c = Lanes::load(at + 2 * step), d = Lanes::load(at + 3 * step);
      if constexpr (kRoot) a = lanes.enter(a), b = lanes.enter(b);
      lanes.split(a, c, top), lanes.split(b, d, top);
      lanes.split(a, b, left), lanes.split(c, d, right);
      Lanes::store(at, a), Lanes::store(at + step, b), Lanes::store(at + 2 * step, c), Lanes::store(at + 3 * step, d);
    }
  }

  template <bool kFetches = false, typename Leave>
  [[gnu::always_inline]] void joinFour(Word* data, size_t span, size_t node, Leave leave, Ahead ahead = {}) const {
    const Lanes lanes(modulus_);
    const Factor top = twiddleOf(lanes, node), left = twiddleOf(lanes, 2 * node),
                 right = twiddleOf(lanes, 2 * node + 1);
    const size_t step = span / 4;
    for (Word *at = data, *end = data + step; at < end; at += kWidth) {
      if constexpr (kFetches) ahead.fetch();
      Vector a = Lanes::load(at), b = Lanes::load(at + step);
      Vector c = Lanes::load(at + 2 * step), d = Lanes::load(at + 3 * step);
      lanes.join(a, b, left), lanes.join(c, d, right);
      lanes.join(a, c, top), lanes.join(b, d, top);
      a = lanes.tighten(a), b = lanes.tighten(b);
      Lanes::store(at, leave(a)), Lanes::store(at + step, leave(b));
      Lanes::store(at + 2 * step, leave(c)), Lanes::store(at + 3 * step, leave(d));
    }
  }

  // Interleaving a leaf's two vectors brings the next layer's partners into the same lane, with the layer's nodes
  // repeating in order along the lanes. After the last layer it has restored the order.
  template <size_t kCount, size_t kNodes = 1>
  [[gnu::always_inline]] void splitLayers(const Lanes& lanes, Vector* x, Vector* y, size_t node) const {
#pragma GCC unroll 8
    for (size_t leaf = 0; leaf < kCount; ++leaf) {
      if constexpr (kNodes == 1) x[leaf] = lanes.tighten(x[leaf]);
      lanes.split(x[leaf], y[leaf], lanes.template factors<kNodes>(twiddles_ + (node + leaf) * kNodes));
      Lanes::interleave(x[leaf], y[leaf]);
    }
    if constexpr (kNodes < kWidth) splitLayers<kCount, 2 * kNodes>(lanes, x, y, node);
  }

  template <size_t kCount, size_t kNodes = kWidth>
  [[gnu::always_inline]] void joinLayers(const Lanes& lanes, Vector* x, Vector* y, size_t node) const {
#pragma GCC unroll 8
    for (size_t leaf = 0; leaf < kCount; ++leaf) {
      Lanes::deinterleave(x[leaf], y[leaf]);
      lanes.join(x[leaf], y[leaf], lanes.template factors<kNodes>(twiddles_ + (node + leaf) * kNodes));
      if constexpr (kNodes == 1) x[leaf] = lanes.tighten(x[leaf]);
    }
    if constexpr (kNodes > 1) joinLayers<kCount, kNodes / 2>(lanes, x, y, node);
  }

  template <size_t kCount, typename Leave>
  void splitLeaves(Word* data, size_t first, size_t leaves, Leave leave) const {
    const Lanes lanes(modulus_);
    for (size_t node = first; node < first + leaves; node += kCount, data += kCount * kLeaf) {
      Vector x[kCount], y[kCount];
#pragma GCC unroll 8
      for (size_t leaf = 0; leaf < kCount; ++leaf) {
        x[leaf] = Lanes::load(data + leaf * kLeaf), y[leaf] = Lanes::load(data + leaf * kLeaf + kWidth);
      }
      splitLayers<kCount>(lanes, x, y, node);
#pragma GCC unroll 8
      for (size_t leaf = 0; leaf < kCount; ++leaf) {
        Word* at = data + leaf * kLeaf;
        Lanes::store(at, leave(x[leaf], at)), Lanes::store(at + kWidth, leave(y[leaf], at + kWidth));
      }
    }
  }

  template <size_t kCount>
  void joinLeaves(Word* out, const Word* in, size_t first, size_t leaves) const {
    const Lanes lanes(modulus_);
    for (size_t node = first; node < first + leaves; node += kCount, in += kCount * kLeaf, out += kCount * kLeaf) {
      Vector x[kCount], y[kCount];
#pragma GCC unroll 8
      for (size_t leaf = 0; leaf < kCount; ++leaf) {
        x[leaf] = Lanes::load(in + leaf * kLeaf), y[leaf] = Lanes::load(in + leaf * kLeaf + kWidth);
      }
      joinLayers<kCount>(lanes, x, y, node);
#pragma GCC unroll 8
      for (size_t leaf = 0; leaf < kCount; ++leaf) {
        Lanes::store(out + leaf * kLeaf, x[leaf]), Lanes::store(out + leaf * kLeaf + kWidth, y[leaf]);
      }
    }
  }

  const Modulus modulus_;
  const Word* const twiddles_;
};

}  // namespace blindgrad
