// The kernels for AVX2 with fused multiply-add.
#include "program/kernels.h"

#ifdef BASKETMC_HAS_AVX_KERNELS
#include <immintrin.h>

#ifdef __clang__
#pragma clang attribute push(__attribute__((target("avx2,fma"))), apply_to = function)
#else
#pragma GCC push_options
#pragma GCC target("avx2,fma")
#endif

namespace basketmc::avx2 {

constexpr int kLanes = 4;
using Doubles = double __attribute__((vector_size(32)));
using Mask = std::int64_t __attribute__((vector_size(32)));

BASKETMC_INLINE bool any(Mask mask) { return _mm256_movemask_pd((__m256d)mask) != 0; }
BASKETMC_INLINE Doubles sqrt(Doubles x) { return _mm256_sqrt_pd(x); }

#include "program/interpreter-kernel.h"

}  // namespace basketmc::avx2

#ifdef __clang__
#pragma clang attribute pop
#else
#pragma GCC pop_options
#endif

const basketmc::Kernels basketmc::kAvx2Kernels = avx2::kKernels;
#endif
