// The kernels for AVX-512.
#include "program/kernels.h"

#ifdef BASKETMC_HAS_AVX_KERNELS
#include <immintrin.h>

#ifdef __clang__
#pragma clang attribute push(__attribute__((target("avx2,fma,avx512f,avx512dq"))), \
                             apply_to = function)
#else
#pragma GCC push_options
#pragma GCC target("avx2,fma,avx512f,avx512dq")
#endif

namespace basketmc::avx512 {

constexpr int kLanes = 8;
using Doubles = double __attribute__((vector_size(64)));
using Mask = std::int64_t __attribute__((vector_size(64)));

BASKETMC_INLINE bool any(Mask mask) { return _mm512_movepi64_mask((__m512i)mask) != 0; }
BASKETMC_INLINE Doubles sqrt(Doubles x) { return _mm512_maskz_sqrt_pd(0xFF, x); }

#include "program/interpreter-kernel.h"

}  // namespace basketmc::avx512

#ifdef __clang__
#pragma clang attribute pop
#else
#pragma GCC pop_options
#endif

const basketmc::Kernels basketmc::kAvx512Kernels = avx512::kKernels;
#endif
