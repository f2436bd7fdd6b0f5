// From random bits and uniforms to normals, on the vectors of a row. Each stage is a loop of its
// own, short enough for the processor to overlap its turns.

// The centre of the cell that the top 52 bits name, so never 0 or 1.
BASKETMC_INLINE Doubles to_uniform(Words bits) {
  return from_bits((bits >> 12) | 0x3FF0000000000000ULL) - (1 - 0x1p-53);
}

// The second stage of a logarithm, which replaces `reduced`.
BASKETMC_INLINE void finish_logs(Doubles* reduced, const Doubles* exponents, int count) {
  for (int i = 0; i < count; i += kBundleVectors) {
    store_bundle(log_of_reduced(load_bundle(reduced + i), load_bundle(exponents + i)), reduced + i);
  }
}

// A path's partner in a pair of normals is one group further on.
constexpr int kGroupVectors = kGroupPaths / kLanes;

// Turns random bits into Box and Muller's pairs of normals, which cost less than one quantile each.
// The angle is twice one within pi / 4 of 0, and a spare bit turns it by half a circle.
inline void to_normals(Doubles* row, int pairs) {
  const auto first_of = [](int pair) { return pair + pair / kGroupVectors * kGroupVectors; };
  Doubles logs[kBlockVectors / 2];
  Doubles exponents[kBlockVectors / 2];
  for (int i = 0; i < pairs; ++i) {
    logs[i] = reduce_for_log(to_uniform(bits_of(row[first_of(i)])), exponents[i]);
  }
  finish_logs(logs, exponents, pairs);
  for (int i = 0; i < pairs; i += kBundleVectors) {
    Doubles* const first = row + first_of(i);
    Doubles* const second = first + kGroupVectors;
    DoubleBundle radius;
    DoubleBundle angle;
#pragma GCC unroll 4
    for (int k = 0; k < kBundleVectors; ++k) {
      const Words bits = bits_of(second[k]);
      radius.parts[k] = from_bits(bits_of(sqrt(-2.0 * logs[i + k])) ^ (bits >> 11 << 63));
      angle.parts[k] = from_bits((bits >> 12) | 0x3FF0000000000000ULL) - 1.5;
    }
    const DoubleBundle square = angle * angle;
    const DoubleBundle sine = angle * evaluate(kSineRatio, square);
    const DoubleBundle cosine = evaluate(kCosine, square);
    const DoubleBundle height = radius * sine;
    store_bundle(height * cosine, first);
    store_bundle(radius - height * sine, second);
  }
}

// Replaces each u, from 2^-53 to 1 - 2^-53, by its quantile.
inline void normal_quantile(Doubles* u, int count) {
  // The ratio of the quantile to 2 u - 1 has a second polynomial, needed once in a thousand draws.
  constexpr double kTail = 6.25;
  Doubles logs[kBlockVectors];
  Doubles exponents[kBlockVectors];
  for (int i = 0; i < count; ++i) logs[i] = reduce_for_log(4.0 * u[i] * (1.0 - u[i]), exponents[i]);
  finish_logs(logs, exponents, count);
  for (int i = 0; i < count; i += kBundleVectors) {
    const DoubleBundle w = 0.0 - load_bundle(logs + i);
    const bool central = all_at_most(w, kTail);
    Doubles ratios[kBundleVectors];
    store_bundle(evaluate(kQuantileCentre, w), ratios);
    for (int k = 0; !central && k < kBundleVectors; ++k) {
      const Doubles far = -logs[i + k];
      ratios[k] = far > kTail ? evaluate(kQuantileTail, log_of_positive(far)) : ratios[k];
    }
    store_bundle((2.0 * load_bundle(u + i) - 1.0) * load_bundle(ratios), u + i);
  }
}
