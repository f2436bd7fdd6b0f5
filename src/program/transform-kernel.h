// Multiplies a vector of rows by a matrix, as in correlating the shocks.

// As many sums as fit in the registers beside their operands.
constexpr int kTileVectors = kLanes == 8 ? 4 : 2;

// `rows` lists the inputs and then the results, in the matrix's stored order and padded to whole
// tiles. No result shares a row with an input.
inline void transform(const TiledMatrix& matrix, const int* rows, Row* memory, int count) {
  constexpr int kTileRows = TiledMatrix::kTileRows;
  for (int first = 0; first < count; first += kTileVectors) {
    const double* entry = matrix.entries.data();
    const int* result = rows + matrix.columns;
    for (const int extent : matrix.extents) {
      Doubles sums[kTileRows * kTileVectors] = {};
      for (int column = 0; column < extent; ++column, entry += kTileRows) {
        const Doubles* input = vectors(memory[rows[column]]) + first;
#pragma GCC unroll 16
        for (int i = 0; i < kTileRows * kTileVectors; ++i) {
          sums[i] += entry[i / kTileVectors] * input[i % kTileVectors];
        }
      }
#pragma GCC unroll 16
      for (int i = 0; i < kTileRows * kTileVectors; ++i) {
        vectors(memory[result[i / kTileVectors]])[first + i % kTileVectors] = sums[i];
      }
      result += kTileRows;
    }
  }
}
