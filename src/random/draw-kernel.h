// Fills a row with one dimension of a block's draws. Each level gives path i the same number: the
// layout is that of eight lanes, which narrower levels fill in several passes.

constexpr int kPasses = 8 / kLanes;

// One step of Blackman and Vigna's xoshiro256+, whose weak lowest bits are not used.
BASKETMC_INLINE Words next_bits(Quad<Words>& state) {
  auto& [a, b, c, d] = state.words;
  const Words result = a + d;
  const Words shifted = b << 17;
  c ^= a;
  d ^= b;
  b ^= c;
  a ^= d;
  c ^= shifted;
  d = (d << 45) | (d >> 19);
  return result;
}

// Threefry gives each of the eight lanes a random state, from which a much cheaper generator takes
// the lane's 16 draws in this row. It may fill more of the row than the block needs.
template <bool kNormal>
inline void draw_pseudo_random(const Sampler& sampler, const Block& block, std::uint64_t dimension,
                               Doubles* out) {
  const int pairs = (block.drawn() / kGroupPaths + 1) / 2 * kGroupVectors;
  Words lanes{};
  for (int lane = 0; lane < kLanes; ++lane) lanes[lane] = lane;
  const std::array<std::uint64_t, 4> key = {sampler.seed, block.stream, dimension, 0};
  // Two generators side by side hide each other's latency.
  constexpr int kAbreast = kPasses < 2 ? kPasses : 2;
  for (int pass = 0; pass < kPasses; pass += kAbreast) {
    Quad<Words> states[kAbreast];
#pragma GCC unroll 2
    for (int k = 0; k < kAbreast; ++k) {
      const Words counter = lanes + (block.first + (pass + k) * kLanes);
      states[k] = threefry<Words>({{counter, Words{}, Words{}, Words{}}}, key);
    }
    for (int i = pass; i < 2 * pairs; i += kPasses) {
#pragma GCC unroll 2
      for (int k = 0; k < kAbreast; ++k) {
        const Words bits = next_bits(states[k]);
        out[i + k] = kNormal ? from_bits(bits) : to_uniform(bits);
      }
    }
  }
  if (kNormal) to_normals(out, pairs);
}

BASKETMC_INLINE HalfWords reverse_bits(HalfWords x) {
  x = ((x >> 1) & 0x55555555U) | ((x << 1) & 0xAAAAAAAAU);
  x = ((x >> 2) & 0x33333333U) | ((x << 2) & 0xCCCCCCCCU);
  x = ((x >> 4) & 0x0F0F0F0FU) | ((x << 4) & 0xF0F0F0F0U);
  x = ((x >> 8) & 0x00FF00FFU) | ((x << 8) & 0xFF00FF00U);
  return (x >> 16) | (x << 16);
}

// A nested scramble by hashing. Every step is a bijection in which a bit is changed by lower bits
// only; once reversed, that is a digit changed by the digits before it, so the points remain a net.
// The first addition makes each point uniform, and hence every estimate unbiased.
BASKETMC_INLINE HalfWords scramble(HalfWords x, const Quad<std::uint64_t>& keys) {
#pragma GCC unroll 3
  for (int round = 0; round < 3; ++round) {
    x += static_cast<std::uint32_t>(keys.words[round]);
    x ^= x * (static_cast<std::uint32_t>(keys.words[round] >> 32) << 1);
  }
  return reverse_bits(x);
}

inline void draw_sobol(const Sampler& sampler, const Block& block, std::uint64_t dimension,
                       Doubles* out) {
  const SobolDimension& sobol = sampler.sobol[dimension];
  const auto keys = threefry<std::uint64_t>({}, {sampler.seed, block.stream, dimension, 1});
  const std::uint64_t late_digits = keys.words[3] >> 32;
  const std::uint32_t offset = sobol.point(static_cast<std::uint32_t>(block.first));
  const auto* points = reinterpret_cast<const Words*>(sobol.first_block.data());
  for (int path = 0; path < block.drawn(); path += 16, out += 2 * kPasses) {
#pragma GCC unroll 4
    for (int pass = 0; pass < kPasses; ++pass) {
      const HalfWords unscrambled = reinterpret<HalfWords>(*points++) ^ offset;
      const Words pair = reinterpret<Words>(scramble(unscrambled, keys));
      out[pass] = to_uniform((pair << 32) | late_digits);
      out[pass + kPasses] = to_uniform((pair & 0xFFFFFFFF00000000ULL) | late_digits);
    }
  }
}

// Each stream shifts the whole rule by one uniform vector, which makes every estimate unbiased.
inline void draw_lattice(const Sampler& sampler, const Block& block, std::uint64_t dimension,
                         Doubles* out) {
  const LatticeDimension& lattice = sampler.lattice[dimension];
  const auto keys = threefry<std::uint64_t>({}, {sampler.seed, block.stream, dimension, 1});
  const std::uint64_t offset = lattice.point(block.first) + keys.words[0];
  const auto* points = reinterpret_cast<const Words*>(lattice.first_block.data());
  for (int i = 0; i < block.drawn() / kLanes; ++i) out[i] = to_uniform(points[i] + offset);
}

template <bool kNormal>
inline void draw(const Sampler& sampler, const Block& block, std::uint64_t dimension,
                 Doubles* out) {
  const int count = block.drawn() / kLanes;
  if (sampler.is_shared(block.stream, dimension)) {
    draw_pseudo_random<kNormal>(sampler, {block.stream, 0, 1}, dimension, out);
    const Doubles first = Doubles{} + out[0][0];
    for (int i = 0; i < count; ++i) out[i] = first;
  } else if (dimension < sampler.sobol.size()) {
    if (dimension < sampler.lattice.size()) {
      draw_lattice(sampler, block, dimension, out);
    } else {
      draw_sobol(sampler, block, dimension, out);
    }
    if (kNormal) normal_quantile(out, count);
  } else {
    draw_pseudo_random<kNormal>(sampler, block, dimension, out);
  }
  if (sampler.antithetic) {
    for (int i = 0; i < count; ++i) out[count + i] = kNormal ? -out[i] : 1.0 - out[i];
  }
}

// The last path fills up the last group.
inline void read_given(const Sampler& sampler, const Block& block, std::uint64_t column, Row& out) {
  const double* values = sampler.given + column * sampler.given_paths + block.first;
  for (int i = 0; i < block.drawn(); ++i)
    out.paths[i] = values[i < block.samples ? i : block.samples - 1];
}
