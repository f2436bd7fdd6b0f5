// Sobol points before scrambling. All values are bit-reversed, as the scramble wants them.
#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "simd/block.h"

namespace basketmc {

struct alignas(64) SobolDimension {
  // The first block of points. Word 8 g + i holds point 16 g + i in its low half and point
  // 16 g + 8 + i in its high half.
  std::array<std::uint64_t, kBlockPaths / 2> first_block;
  std::array<std::uint32_t, 32> directions;

  std::uint32_t point(std::uint32_t index) const;
};

// The leading `wanted` dimensions, or as many as there are direction numbers for.
std::vector<SobolDimension> sobol_dimensions(int wanted);

}  // namespace basketmc
