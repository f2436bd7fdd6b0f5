// Names the random numbers of one block. They depend on nothing else, which is why results are the
// same on any number of threads.
#pragma once

#include <cstdint>
#include <vector>

#include "random/lattice-rule.h"
#include "random/sobol.h"
#include "simd/block.h"

namespace basketmc {

struct Block {
  std::uint64_t stream = 0;  // streams are independent; each has its own scramble or shift
  std::uint64_t first = 0;   // a multiple of Sampler::samples_per_block()
  int samples = 0;

  // Whole groups. The mirror image of sample i is path `drawn() + i`.
  int drawn() const { return (samples + kGroupPaths - 1) / kGroupPaths * kGroupPaths; }
};

struct Sampler {
  std::uint64_t seed = 0;
  bool antithetic = false;
  std::vector<SobolDimension> sobol;  // later dimensions are pseudo-random
  // The user's own paths, column by column. Sample i is row i, whatever the stream.
  const double* given = nullptr;
  std::uint64_t given_paths = 0;
  std::vector<LatticeDimension> lattice{};  // these take the place of the first of `sobol`
  // For nested paths: those of a stream share all draws up to a date, and branch there. The streams
  // take these dates in turn.
  std::vector<int> branches{};
  std::vector<int> dimension_dates{};

  bool is_shared(std::uint64_t stream, std::uint64_t dimension) const {
    return !branches.empty() && dimension_dates[dimension] <= branches[stream % branches.size()];
  }

  // A sample is one path, or one antithetic pair.
  int samples_per_block() const { return antithetic ? kBlockPaths / 2 : kBlockPaths; }
  int paths_in(const Block& block) const { return block.drawn() * (antithetic ? 2 : 1); }
};

}  // namespace basketmc
