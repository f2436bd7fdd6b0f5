#include "random/sobol.h"

#include <algorithm>
#include <boost/random/sobol.hpp>

namespace basketmc {
namespace {

std::uint32_t reversed(std::uint32_t bits) {
  std::uint32_t result = 0;
  for (; bits != 0; bits &= bits - 1) result |= 0x80000000U >> __builtin_ctz(bits);
  return result;
}

}  // namespace

std::uint32_t SobolDimension::point(std::uint32_t index) const {
  std::uint32_t result = 0;
  for (; index != 0; index &= index - 1) result ^= directions[__builtin_ctz(index)];
  return result;
}

std::vector<SobolDimension> sobol_dimensions(int wanted) {
  std::vector<SobolDimension> dimensions(std::min(wanted, BOOST_RANDOM_SOBOL_MAX_DIMENSION));
  if (dimensions.empty()) return dimensions;

  // Boost counts in Gray code and skips the origin, so its point 2^(k + 1) - 2 is direction k.
  boost::random::sobol_engine<std::uint32_t, 32> engine(dimensions.size());
  for (int bit = 0; bit < 32; ++bit) {
    engine.seed(static_cast<std::uint32_t>((std::uint64_t{2} << bit) - 2));
    for (SobolDimension& dimension : dimensions) dimension.directions[bit] = reversed(engine());
  }
  for (SobolDimension& dimension : dimensions) {
    for (std::uint32_t word = 0; word < dimension.first_block.size(); ++word) {
      const std::uint32_t index = word / 8 * 16 + word % 8;
      dimension.first_block[word] =
          dimension.point(index) | std::uint64_t{dimension.point(index + 8)} << 32;
    }
  }
  return dimensions;
}

}  // namespace basketmc
