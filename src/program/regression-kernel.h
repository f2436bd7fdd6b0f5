// The inner loops of least squares on a block of paths. `columns` point to rows of `paths` values.

inline void combine(const Row* const* columns, const double* coefficients, int size, int paths,
                    Row& result) {
  for (int first = 0; first < paths / kLanes; first += 4) {
    Doubles sums[4] = {};
    for (int k = 0; k < size; ++k) {
      const Doubles* column = vectors(*columns[k]) + first;
#pragma GCC unroll 4
      for (int i = 0; i < 4; ++i) sums[i] += coefficients[k] * column[i];
    }
    for (int i = 0; i < 4; ++i) vectors(result)[first + i] = sums[i];
  }
}

// One tile of products: kTileRows weighted columns from `row` by kTileVectors plain ones.
BASKETMC_INLINE void add_tile(const Row* weighted, const Row* const* columns, int size, int count,
                              Doubles* sums) {
  constexpr int kRows = TiledMatrix::kTileRows;
  Doubles tile[kRows * kTileVectors] = {};
  for (int i = 0; i < count; ++i) {
#pragma GCC unroll 16
    for (int k = 0; k < kRows * kTileVectors; ++k) {
      tile[k] += vectors(weighted[k / kTileVectors])[i] * vectors(*columns[k % kTileVectors])[i];
    }
  }
#pragma GCC unroll 16
  for (int k = 0; k < kRows * kTileVectors; ++k) {
    sums[k / kTileVectors * size + k % kTileVectors] += tile[k];
  }
}

inline void add_products(const Row* const* columns, int size, const Row& weights, int paths,
                         LaneSums* sums) {
  constexpr int kRows = TiledMatrix::kTileRows;
  const int count = paths / kLanes;
  Row weighted[kRows];
  for (int row = 0; row < size; row += kRows) {
    for (int k = 0; k < kRows; ++k) {
      const Doubles* column = vectors(*columns[row + k]);
      for (int i = 0; i < count; ++i) vectors(weighted[k])[i] = vectors(weights)[i] * column[i];
    }
    for (int column = 0; column < row + kRows; column += kTileVectors) {
      add_tile(weighted, columns + column, size, count,
               reinterpret_cast<Doubles*>(sums) + row * size + column);
    }
  }
}

inline void total_products(const LaneSums* sums, int count, double* totals) {
  for (int k = 0; k < count; ++k)
    totals[k] = sum_of_lanes(reinterpret_cast<const Doubles*>(sums)[k]);
}
