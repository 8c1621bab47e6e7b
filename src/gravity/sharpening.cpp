#include "phanes/gravity/sharpening.hpp"

#include "phanes/mesh/loops.hpp"

namespace phanes::gravity {

[[gnu::flatten]] void sharpen_potential(mesh::Level& level) {
  const mesh::Block& block = level.block();
  const Index3 next = block.next();
  const Range planes = block.with_ghosts(Z, 2);
  const Range rows = block.with_ghosts(Y, 2);
#pragma omp parallel for firstprivate(next)
  for (Index k = planes.begin; k < planes.end; ++k) {
    const double* from = level.potential.data();
    double* to = level.sharpened.data();
    for (Index n = block.row_start(rows.begin, k), end = block.row_start(rows.end, k); n < end; n += Lanes::count)
      sharpened(from + n, next).store(to + n);
  }
}

void smooth(const mesh::Block& block, const mesh::Field& from, mesh::Field& to, mesh::Field& scratch) {
  const Index3 next = block.next();
  const auto apply = [&](Index layers, const mesh::Field& in, mesh::Field& out, auto filter) {
    const Range planes = block.with_ghosts(Z, layers);
    const Range rows = block.with_ghosts(Y, layers);
    const Range columns = block.with_ghosts(X, layers);
#pragma omp parallel for
    for (Index k = planes.begin; k < planes.end; ++k) {
      for (Index j = rows.begin; j < rows.end; ++j) {
        const Index first = block.index(columns.begin, j, k);
        mesh::for_each_in_row(columns.size(),
                              [=, old = &in[first], result = &out[first]](Index i) { result[i] = filter(old + i); });
      }
    }
  };
  if (scratch.empty()) scratch = mesh::Field(block);
  apply(1, from, scratch, [next](const double* value) {
    const auto sides = [&](Axis axis) { return value[-next[axis]] + value[next[axis]]; };
    return *value - 0.375 * (sides(X) + sides(Y) + sides(Z) - 6 * *value);
  });
  apply(0, scratch, to, [next](const double* value) {
    const auto sum = [](const double* middle, Index step, auto of) {
      return of(middle - step) + of(middle + step) + 2 * of(middle);
    };
    const auto in_row = [&](const double* row) { return sum(row, next[X], [](const double* one) { return *one; }); };
    const auto in_plane = [&](const double* plane) { return sum(plane, next[Y], in_row); };
    return sum(value, next[Z], in_plane) / 64;
  });
}

}  // namespace phanes::gravity
