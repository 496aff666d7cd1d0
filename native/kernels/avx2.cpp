// The path for AVX2 with FMA: four doubles.
#ifdef __x86_64__
#include <immintrin.h>

#include "algorithms.h"
#include "float_lanes.h"

namespace blindgrad {
namespace {

struct Doubles {
  using Vector = double __attribute__((vector_size(32)));
  using Shuffle = long long __attribute__((vector_size(32)));

  static constexpr size_t kWidth = 4;

  static Shuffle words(const Word* from) { return _mm256_loadu_si256(reinterpret_cast<const __m256i_u*>(from)); }
  static Vector load(const Word* from) { return _mm256_castsi256_pd(words(from)); }
  static void store(Word* to, Vector value) {
    _mm256_storeu_si256(reinterpret_cast<__m256i_u*>(to), _mm256_castpd_si256(value));
  }

  template <size_t kCount>
  static Vector repeat(const Word* from) {
    if constexpr (kCount == 1) return _mm256_castsi256_pd(_mm256_set1_epi64x(static_cast<long long>(*from)));
    if constexpr (kCount == 2) {
      return _mm256_castsi256_pd(
          _mm256_broadcastsi128_si256(_mm_loadu_si128(reinterpret_cast<const __m128i_u*>(from))));
    }
    return load(from);
  }

  // Only half words can be shuffled freely, so lane n becomes the halves 2n and 2n + 1.
  static Shuffle shuffleOf(const Word* order) { return (2 * words(order)) | ((2 * words(order) + 1) << 32); }
  static Vector shuffled(Vector value, Shuffle order) {
    return _mm256_castsi256_pd(_mm256_permutevar8x32_epi32(_mm256_castpd_si256(value), order));
  }

  static void interleave(Vector& x, Vector& y) {
    const Vector even = _mm256_unpacklo_pd(x, y), odd = _mm256_unpackhi_pd(x, y);
    x = _mm256_permute2f128_pd(even, odd, 0x20);
    y = _mm256_permute2f128_pd(even, odd, 0x31);
  }
  static void deinterleave(Vector& x, Vector& y) {
    const Vector even = _mm256_permute2f128_pd(x, y, 0x20), odd = _mm256_permute2f128_pd(x, y, 0x31);
    x = _mm256_unpacklo_pd(even, odd);
    y = _mm256_unpackhi_pd(even, odd);
  }

  static Vector plusProduct(Vector sum, Vector x, Vector y) { return _mm256_fmadd_pd(x, y, sum); }
  static Vector minusProduct(Vector sum, Vector x, Vector y) { return _mm256_fnmadd_pd(x, y, sum); }
  static Vector round(Vector value) { return _mm256_round_pd(value, _MM_FROUND_TO_NEAREST_INT | _MM_FROUND_NO_EXC); }
  static Vector flip(Vector value, Vector bits) { return _mm256_xor_pd(value, bits); }
  static Vector whereNegative(Vector test, Vector value) {
    return _mm256_and_pd(_mm256_cmp_pd(test, Vector{}, _CMP_LT_OQ), value);
  }
};

}  // namespace

const Kernels kAvx2Kernels = Algorithms<FloatLanes<Doubles>>::table("avx2");

}  // namespace blindgrad
#endif
