// Finds where one sum of exponentials in z overtakes another: see `Crossing`. The difference of
// their logarithms rises with z and is nearly straight, so Halley's method needs about two steps.
// Each stage of a step is a loop over the block, whose turns the processor overlaps.

// The logarithm of a sum of exponentials, with its first two derivatives in z.
struct LogSum {
  Doubles value, slope, curvature;
};

// The vectors of a block whose roots are still sought.
struct Unsettled {
  int count;
  int vectors[kBlockVectors];
};

inline void log_sums(const double* loadings, const int* rows, int terms, const Row* memory,
                     const Doubles* z, const Unsettled& open, LogSum* out) {
  Doubles sums[kBlockVectors];
  for (int j = 0; j < open.count; ++j) {
    const int i = open.vectors[j];
    Doubles top = vectors(memory[rows[0]])[i] + loadings[0] * z[i];
    for (int k = 1; k < terms; ++k) {
      top = larger(top, vectors(memory[rows[k]])[i] + loadings[k] * z[i]);
    }
    out[j] = {top, broadcast(terms == 1 ? loadings[0] : 0), Doubles{}};
    sums[j] = Doubles{};
  }
  if (terms == 1) return;
  for (int k = 0; k < terms; ++k) {
    const Doubles* logs = vectors(memory[rows[k]]);
    const double loading = loadings[k];
    for (int j = 0; j < open.count; ++j) {
      const int i = open.vectors[j];
      const Doubles term = exp(logs[i] + loading * z[i] - out[j].value);
      sums[j] += term;
      out[j].slope += loading * term;
      out[j].curvature += loading * loading * term;
    }
  }
  for (int j = 0; j < open.count; ++j) {
    const Doubles inverse = 1.0 / sums[j];
    const Doubles slope = out[j].slope * inverse;
    out[j] = {out[j].value + log_of_positive(sums[j]), slope,
              out[j].curvature * inverse - slope * slope};
  }
}

inline void solve_crossing(const Crossing& crossing, const int* rows, const Row* memory,
                           Doubles* out, int count) {
  // A root further out than this, or none, gives the same probabilities as the bound itself.
  constexpr double kBound = 1e4;
  constexpr int kMostSteps = 100;
  const double* loadings = crossing.loadings.data();
  const int rising = crossing.rising;
  const int others = static_cast<int>(crossing.loadings.size()) - rising;
  // `out` may be one of the terms' rows.
  Doubles z[kBlockVectors];
  Doubles low[kBlockVectors];
  Doubles high[kBlockVectors];
  Unsettled open{count, {}};
  for (int i = 0; i < count; ++i) {
    z[i] = broadcast(crossing.guess);
    low[i] = broadcast(-kBound);
    high[i] = broadcast(kBound);
    open.vectors[i] = i;
  }
  for (int steps = 0; open.count > 0 && steps < kMostSteps; ++steps) {
    LogSum a[kBlockVectors];
    LogSum b[kBlockVectors];
    log_sums(loadings, rows, rising, memory, z, open, a);
    log_sums(loadings + rising, rows + rising, others, memory, z, open, b);
    int kept = 0;
    for (int j = 0; j < open.count; ++j) {
      const int i = open.vectors[j];
      const Doubles gap = a[j].value - b[j].value;
      const Doubles slope = larger(a[j].slope - b[j].slope, broadcast(1e-100));
      low[i] = gap < 0.0 ? z[i] : low[i];
      high[i] = gap < 0.0 ? high[i] : z[i];
      const Doubles bend = 0.5 * gap * (a[j].curvature - b[j].curvature);
      const Doubles next = z[i] - gap * slope / larger(slope * slope - bend, 0.5 * slope * slope);
      // Bisect if the step leaves the bracket. After a Halley step of d the error is near d^3.
      const Doubles outside = larger(low[i] - next, next - high[i]);
      const Doubles unsettled = outside > 0.0 ? (high[i] - low[i]) * 1e8 : abs(next - z[i]);
      z[i] = outside > 0.0 ? 0.5 * (low[i] + high[i]) : next;
      open.vectors[kept] = i;
      kept += any(smaller(unsettled, (kBound - 1) - abs(z[i])) > 1e-5) ? 1 : 0;
    }
    open.count = kept;
  }
  for (int i = 0; i < count; ++i) out[i] = z[i];
}
