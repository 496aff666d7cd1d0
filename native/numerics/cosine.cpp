#include "cosine.h"

#include <numeric>

#include "functions.h"

namespace blindgrad {
namespace {

// One more would need another level.
constexpr int kTermsInSquare = 15;

// Gaussian elimination with pivoting. However ill conditioned the rows are, it leaves each equation off by a rounding
// only, and that is all that a fit needs.
Series solve(std::vector<Series> rows) {
  const size_t count = rows.size();
  for (size_t pivot = 0; pivot < count; ++pivot) {
    for (size_t row = pivot + 1; row < count; ++row) {
      if (std::abs(rows[row][pivot]) > std::abs(rows[pivot][pivot])) std::swap(rows[row], rows[pivot]);
    }
    for (size_t row = pivot + 1; row < count; ++row) {
      const double factor = rows[row][pivot] / rows[pivot][pivot];
      for (size_t column = pivot; column <= count; ++column) rows[row][column] -= factor * rows[pivot][column];
    }
  }
  Series solution(count);
  for (size_t row = count; row-- > 0;) {
    double rest = rows[row][count];
    for (size_t column = row + 1; column < count; ++column) rest -= rows[row][column] * solution[column];
    solution[row] = rest / rows[row][row];
  }
  return solution;
}

Series interpolate(SineShape shape, const std::vector<double>& nodes, double (*variable)(SineShape, double)) {
  std::vector<Series> rows;
  for (const double node : nodes) {
    const double at = variable(shape, node);
    Series& row = rows.emplace_back(Series{1, at});
    while (row.size() < nodes.size()) row.push_back(2 * at * row.back() - row[row.size() - 2]);
    row.push_back(turn(std::ldexp(node - 0.25, -shape.doublings)).real());
  }
  return solve(std::move(rows));
}

}  // namespace

Series seriesInX(SineShape shape) {
  std::vector<double> nodes(2 * shape.bound + 1);
  std::iota(nodes.begin(), nodes.end(), -shape.bound);
  return interpolate(shape, nodes, scaled);
}

// Over the distribution of overflows the result is off by 2^-45 (rms), and by under 2^-33 for all but one coefficient
// in 2^37.
Series seriesInSquare(SineShape shape) {
  return interpolate(shape, {0, -1, 2, -2, 3, -4, 5, -6, 7, -8, 9, -10, 11, -12, 13}, squareOf);
}

Series evenSeriesInSquare(SineShape shape) {
  std::vector<double> nodes(kTermsInSquare);
  for (int node = 0; node < kTermsInSquare; ++node) {
    nodes[node] = 0.25 + kLikelyShare * shape.bound * turn((node + 0.5) / (4 * kTermsInSquare)).real();
  }
  return interpolate(shape, nodes, squareOf);
}

}  // namespace blindgrad
