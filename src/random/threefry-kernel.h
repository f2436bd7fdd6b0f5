// Threefry-4x64 with 13 rounds (Salmon, Moraes, Dror and Shaw 2011): a keyed bijection whose
// outputs for successive counters serve as random bits. `Word` is a 64-bit word or a vector of
// them.

template <class Word>
struct Quad {
  Word words[4];
};

template <int kDistance, class Word>
BASKETMC_INLINE void mix(Word& sum, Word& rotated) {
  sum += rotated;
  rotated = ((rotated << kDistance) | (rotated >> (64 - kDistance))) ^ sum;
}

template <int kRound, class Word>
BASKETMC_INLINE void threefry_rounds(Word (&x)[4], const std::uint64_t (&key)[5]) {
  constexpr int kRotations[8][2] = {{14, 16}, {52, 57}, {23, 40}, {5, 37},
                                    {25, 33}, {46, 12}, {58, 22}, {32, 32}};
  if constexpr (kRound % 4 == 0) {
    constexpr int kInjection = kRound / 4;
    x[0] += key[kInjection % 5];
    x[1] += key[(kInjection + 1) % 5];
    x[2] += key[(kInjection + 2) % 5];
    x[3] += key[(kInjection + 3) % 5] + kInjection;
  }
  mix<kRotations[kRound % 8][0]>(x[0], x[kRound % 2 == 0 ? 1 : 3]);
  mix<kRotations[kRound % 8][1]>(x[2], x[kRound % 2 == 0 ? 3 : 1]);
  if constexpr (kRound + 1 < 13) threefry_rounds<kRound + 1>(x, key);
}

template <class Word>
BASKETMC_INLINE Quad<Word> threefry(Quad<Word> counter, const std::array<std::uint64_t, 4>& key) {
  const std::uint64_t parity = 0x1BD11BDAA9FC1A22 ^ key[0] ^ key[1] ^ key[2] ^ key[3];
  const std::uint64_t extended[5] = {key[0], key[1], key[2], key[3], parity};
  threefry_rounds<0>(counter.words, extended);
  return counter;
}
