// The unit of work: a block of paths, with one row of memory for each quantity.
#pragma once

#include <array>

namespace basketmc {

constexpr int kBlockPaths = 128;

// Kernels work on whole groups of paths: four vectors at the widest level.
constexpr int kGroupPaths = 32;

struct alignas(64) Row {
  std::array<double, kBlockPaths> paths;
};

}  // namespace basketmc
