// Lets the tests reach the two kernels that no equation can call with arguments of its choosing.
#include "bind-convert.h"

#include <array>
#include <cstdint>
#include <string>
#include <vector>

#include "program/kernels.h"

// [[Rcpp::export(rng = false)]]
std::vector<double> cpp_normal_quantile(std::vector<double> uniforms, int level) {
  const basketmc::Kernels& kernels = basketmc::kernels_for(basketmc::as_level(level));
  for (double& value : uniforms) value = kernels.normal_quantile(value);
  return uniforms;
}

// The four counter words and then the four key words, in hexadecimal.
// [[Rcpp::export(rng = false)]]
std::vector<std::string> cpp_threefry(const std::vector<std::string>& words, int level) {
  std::array<std::array<std::uint64_t, 4>, 2> inputs{};
  for (int i = 0; i < 8; ++i) inputs[i / 4][i % 4] = std::stoull(words.at(i), nullptr, 16);
  std::vector<std::string> result;
  const basketmc::Kernels& kernels = basketmc::kernels_for(basketmc::as_level(level));
  for (const std::uint64_t word : kernels.threefry(inputs[0], inputs[1])) {
    result.push_back(tfm::format("%016x", word));
  }
  return result;
}
