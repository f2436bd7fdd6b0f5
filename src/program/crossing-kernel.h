// Finds where one sum of exponentials in z overtakes another: see `Crossing`. The difference of
// their logarithms rises with z and is nearly straight, so Halley's method needs about two steps.

// The logarithm of a sum of exponentials, with its first two derivatives in z.
struct LogSum {
  Doubles value, slope, curvature;
};

BASKETMC_INLINE LogSum log_sum(const double* loadings, const int* rows, int terms,
                               const Row* memory, int i, Doubles z) {
  Doubles top = vectors(memory[rows[0]])[i] + loadings[0] * z;
  if (terms == 1) return {top, broadcast(loadings[0]), Doubles{}};
  for (int k = 1; k < terms; ++k) top = larger(top, vectors(memory[rows[k]])[i] + loadings[k] * z);
  Doubles sum{};
  Doubles first{};
  Doubles second{};
  for (int k = 0; k < terms; ++k) {
    const Doubles term = exp(vectors(memory[rows[k]])[i] + loadings[k] * z - top);
    sum += term;
    first += loadings[k] * term;
    second += loadings[k] * loadings[k] * term;
  }
  const Doubles inverse = 1.0 / sum;
  const Doubles slope = first * inverse;
  return {top + log_of_positive(sum), slope, second * inverse - slope * slope};
}

inline void solve_crossing(const Crossing& crossing, const int* rows, const Row* memory,
                           Doubles* out, int count) {
  // A root further out than this, or none, gives the same probabilities as the bound itself.
  constexpr double kBound = 1e4;
  constexpr int kMostSteps = 100;
  const double* loadings = crossing.loadings.data();
  const int rising = crossing.rising;
  const int others = static_cast<int>(crossing.loadings.size()) - rising;
  for (int i = 0; i < count; ++i) {
    Doubles low = broadcast(-kBound);
    Doubles high = broadcast(kBound);
    Doubles z = broadcast(crossing.guess);
    for (int steps = 0; steps < kMostSteps; ++steps) {
      const LogSum a = log_sum(loadings, rows, rising, memory, i, z);
      const LogSum b = log_sum(loadings + rising, rows + rising, others, memory, i, z);
      const Doubles gap = a.value - b.value;
      const Doubles slope = larger(a.slope - b.slope, broadcast(1e-100));
      low = gap < 0.0 ? z : low;
      high = gap < 0.0 ? high : z;
      const Doubles bend = gap * (a.curvature - b.curvature) / (2.0 * slope);
      const Doubles next = z - gap / larger(slope - bend, 0.5 * slope);
      // Bisect if the step leaves the bracket. After a Halley step of d the error is near d^3.
      const Doubles outside = larger(low - next, next - high);
      const Doubles unsettled = outside > 0.0 ? (high - low) * 1e8 : abs(next - z);
      z = outside > 0.0 ? 0.5 * (low + high) : next;
      if (!any(smaller(unsettled, (kBound - 1) - abs(z)) > 1e-5)) break;
    }
    out[i] = z;
  }
}
