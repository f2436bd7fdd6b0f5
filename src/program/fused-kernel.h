// The instructions that stand for chains: see `Affine`. Their last operand may be null, and `out`
// may be any of them.

// In most chains the line is x itself.
template <bool kHasLine>
BASKETMC_INLINE DoubleBundle line(const Affine& terms, const Doubles* x) {
  return kHasLine ? terms.slope * load_bundle(x) + terms.shift : load_bundle(x);
}

template <bool kHasLine>
BASKETMC_INLINE void affine(const Affine terms, const Doubles* x, const Doubles* y, Doubles* out,
                            int count) {
  if (y == nullptr) {
    for (int i = 0; i < count; i += kBundleVectors)
      store_bundle(terms.weight * line<kHasLine>(terms, x + i) + terms.offset, out + i);
  } else {
    for (int i = 0; i < count; i += kBundleVectors)
      store_bundle(terms.weight * load_bundle(y + i) + line<kHasLine>(terms, x + i), out + i);
  }
}

template <bool kHasLine>
BASKETMC_INLINE void product(const Affine terms, const Doubles* x, const Doubles* y,
                             const Doubles* z, Doubles* out, int count) {
  if (z == nullptr) {
    for (int i = 0; i < count; i += kBundleVectors)
      store_bundle(line<kHasLine>(terms, x + i) * load_bundle(y + i) + terms.offset, out + i);
  } else {
    for (int i = 0; i < count; i += kBundleVectors)
      store_bundle(line<kHasLine>(terms, x + i) * load_bundle(y + i) + load_bundle(z + i), out + i);
  }
}

BASKETMC_INLINE void scaled_chain(double weight, const Doubles* x, const Doubles* y,
                                  const Doubles* z, Doubles* out, int count) {
  if (z == nullptr) {
#pragma GCC unroll 4
    for (int i = 0; i < count; ++i) out[i] = weight * chain(x[i], y[i]);
  } else {
#pragma GCC unroll 4
    for (int i = 0; i < count; ++i) out[i] = weight * chain(x[i], y[i]) + z[i];
  }
}

inline void scaled_exp(const Affine terms, const Doubles* x, const Doubles* y, Doubles* out,
                       int count) {
  for (int i = 0; i < count; i += kBundleVectors) {
    const DoubleBundle power = exp(line<true>(terms, x + i));
    store_bundle(y == nullptr ? terms.weight * power : terms.weight * power + load_bundle(y + i),
                 out + i);
  }
}

template <bool kHasLine>
BASKETMC_INLINE void execute_chain(const Instruction& instruction, const Affine& terms, Row* memory,
                                   int count) {
  const auto [a, b, c] = instruction.operands;
  const Doubles* x = vectors(memory[a]);
  const Doubles* y = b == kAbsent ? nullptr : vectors(memory[b]);
  const Doubles* z = c == kAbsent ? nullptr : vectors(memory[c]);
  Doubles* out = vectors(memory[instruction.result]);
  if (instruction.op == Op::kAffine) {
    affine<kHasLine>(terms, x, y, out, count);
  } else if (instruction.op == Op::kProduct) {
    product<kHasLine>(terms, x, y, z, out, count);
  } else if (instruction.op == Op::kScaledChain) {
    scaled_chain(terms.weight, x, y, z, out, count);
  } else {
    scaled_exp(terms, x, y, out, count);
  }
}
