// Names the random numbers of one block. They depend on nothing else, which is why results are the
// same on any number of threads.
#pragma once

#include <cstdint>
#include <vector>

#include "random/sobol.h"
#include "simd/block.h"

namespace basketmc {

struct Sampler {
  std::uint64_t seed = 0;
  bool antithetic = false;
  std::vector<SobolDimension> sobol;  // later dimensions are pseudo-random

  // A sample is one path, or one antithetic pair.
  int samples_per_block() const { return antithetic ? kBlockPaths / 2 : kBlockPaths; }
};

struct Block {
  std::uint64_t stream = 0;  // streams are independent; each has its own Sobol scramble
  std::uint64_t first = 0;   // a multiple of samples_per_block()
  int samples = 0;

  // Whole groups. The mirror image of sample i is path `drawn() + i`.
  int drawn() const { return (samples + kGroupPaths - 1) / kGroupPaths * kGroupPaths; }
};

}  // namespace basketmc
