// The path for NEON, which every AArch64 processor has: two doubles.
#ifdef __aarch64__
#include <arm_neon.h>

#include "algorithms.h"
#include "float_lanes.h"

namespace blindgrad {
namespace {

struct Doubles {
  using Vector = float64x2_t;
  using Shuffle = uint8x16_t;

  static constexpr size_t kWidth = 2;

  static uint64x2_t bitsOf(Vector value) { return vreinterpretq_u64_f64(value); }
  static Vector load(const Word* from) { return vreinterpretq_f64_u64(vld1q_u64(from)); }
  static void store(Word* to, Vector value) { vst1q_u64(to, bitsOf(value)); }

  template <size_t kCount>
  static Vector repeat(const Word* from) {
    return kCount == 1 ? vreinterpretq_f64_u64(vld1q_dup_u64(from)) : load(from);
  }

  // Only bytes can be shuffled freely, so lane n becomes the bytes 8n to 8n + 7.
  static Shuffle shuffleOf(const Word* order) {
    const auto bytesOf = [](Word lane) { return vcreate_u8(lane * 0x0808080808080808 + 0x0706050403020100); };
    return vcombine_u8(bytesOf(order[0]), bytesOf(order[1]));
  }
  static Vector shuffled(Vector value, Shuffle order) {
    return vreinterpretq_f64_u8(vqtbl1q_u8(vreinterpretq_u8_f64(value), order));
  }

  static void interleave(Vector& x, Vector& y) {
    const Vector first = vzip1q_f64(x, y);
    y = vzip2q_f64(x, y);
    x = first;
  }
  static void deinterleave(Vector& x, Vector& y) { interleave(x, y); }

  static Vector plusProduct(Vector sum, Vector x, Vector y) { return vfmaq_f64(sum, x, y); }
  static Vector minusProduct(Vector sum, Vector x, Vector y) { return vfmsq_f64(sum, x, y); }
  static Vector round(Vector value) { return vrndnq_f64(value); }
  static Vector flip(Vector value, Vector bits) { return vreinterpretq_f64_u64(bitsOf(value) ^ bitsOf(bits)); }
  static Vector whereNegative(Vector test, Vector value) {
    return vreinterpretq_f64_u64(vcltzq_f64(test) & bitsOf(value));
  }
};

}  // namespace

const Kernels kNeonKernels = Algorithms<FloatLanes<Doubles>>::table("neon");

}  // namespace blindgrad
#endif
