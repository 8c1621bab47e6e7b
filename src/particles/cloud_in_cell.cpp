#include "phanes/particles/cloud_in_cell.hpp"

#include <bit>

#include "phanes/mesh/loops.hpp"

namespace phanes::particles {
namespace {

using mesh::for_each_in_row;

// Rounds a number under 2^51 to a whole one. Before AVX-512 no vector instruction does that.
inline Index nearest_whole(double value) {
  constexpr double shift = 0x1.8p52;
  return std::bit_cast<Index>(value + shift) - std::bit_cast<Index>(shift);
}

// Four cells along x: the two under a cloud, and one on either side. Loading rows beats gathering single cells.
using Row = double __attribute__((vector_size(4 * sizeof(double))));

// At any address. GCC turns a memcpy into two halves, and the processor stalls when it reads those back as one.
typedef double LooseRow
    __attribute__((vector_size(sizeof(Row)), aligned(8), may_alias));  // NOLINT(modernize-use-using)

// a u + b v, into u's place. Returning a vector would depend on the instruction set.
[[gnu::always_inline]] inline void combine(double a, Row& u, double b, const Row& v) {
  const Row product = a * u;
#pragma omp simd
  for (int i = 0; i < 4; ++i) u[i] = multiply_add(b, v[i], product[i]);
}

}  // namespace

Clouds::Clouds(const mesh::Block& block, const Coordinates& position, Index particle_count) : count(particle_count) {
  Vec3 stride;
  auto origin = static_cast<double>(block.index(0, 0, 0));
  for (const Axis axis : all_axes) {
    stride[axis] = static_cast<double>(block.next(axis));
    origin -= stride[axis] * static_cast<double>(block.box[axis].begin);
  }
  for_each_in_row(count, [=, this](Index p) {
    const auto offset = [&](Axis axis) {
      const double from_centre = position[axis][p] - 0.5;
      const double cell = std::floor(from_centre);
      upper_part[axis][p] = from_centre - cell;
      return cell * stride[axis];
    };
    corner[p] = nearest_whole(origin + offset(X) + offset(Y) + offset(Z));
  });
}

void interpolate_field(const Potential& potential, const Clouds& clouds, Triple<Chunk<double>>& field) {
  const Index sy = potential.block.next(Y);
  const Index sz = potential.block.next(Z);
  const double* values = potential.values;
  Triple<std::array<Row, chunk_size>>
      rows;  // the potential, and its differences along y and z, at the particle's y and z
  for (Index p = 0; p < clouds.count; ++p) {
    const double* phi = values + clouds.corner[p] - 1;
    prefetch(phi + 3 * sz + 2 * sy);  // particles come in the order of z, so others will soon need that
    const double y = clouds.upper_part[Y][p];
    const double z = clouds.upper_part[Z][p];
    std::array<Row, 4> along_y;
    std::array<Row, 4> along_z;
#pragma GCC unroll 4
    for (Index m = 0; m < 4; ++m) {
      const auto between = [&](Index low, Index step, double upper_part, Row& result) {
        result = *reinterpret_cast<const LooseRow*>(phi + low);
        const Row high = *reinterpret_cast<const LooseRow*>(phi + low + step);
        combine(1 - upper_part, result, upper_part, high);
      };
      between((m - 1) * sy, sz, z, along_y[m]);
      between((m - 1) * sz, sy, y, along_z[m]);
    }
    Row by_y = along_y[0] - along_y[2];
    Row by_z = along_z[0] - along_z[2];
    combine(1 - y, by_y, y, along_y[1] - along_y[3]);
    combine(1 - z, by_z, z, along_z[1] - along_z[3]);
    combine(1 - y, along_y[1], y, along_y[2]);
    rows[X][p] = along_y[1];
    rows[Y][p] = by_y;
    rows[Z][p] = by_z;
  }
  const Vec3 scale{0.5 / potential.spacing[X], 0.5 / potential.spacing[Y], 0.5 / potential.spacing[Z]};
  const auto* phi = reinterpret_cast<const double*>(rows[X].data());
  const auto* by_y = reinterpret_cast<const double*>(rows[Y].data());
  const auto* by_z = reinterpret_cast<const double*>(rows[Z].data());
  for_each_in_row(clouds.count, [&](Index p) {
    const double x = clouds.upper_part[X][p];
    const Index m = 4 * p;
    field[X][p] = scale[X] * ((1 - x) * (phi[m] - phi[m + 2]) + x * (phi[m + 1] - phi[m + 3]));
    field[Y][p] = scale[Y] * ((1 - x) * by_y[m + 1] + x * by_y[m + 2]);
    field[Z][p] = scale[Z] * ((1 - x) * by_z[m + 1] + x * by_z[m + 2]);
  });
  if (potential.inverse_gap == nullptr) return;
  for (Index p = 0; p < clouds.count; ++p) {
    const double* inverse_gap = potential.inverse_gap + clouds.corner[p] % potential.block.row_length();
    const auto at_face = [&](Index face) { return (phi[4 * p + face] - phi[4 * p + face + 1]) * inverse_gap[face]; };
    const double x = clouds.upper_part[X][p];
    field[X][p] = ((1 - x) * at_face(0) + at_face(1) + x * at_face(2)) / 2;
  }
}

Shares::Shares(const mesh::Block& block, double quantum, const Clouds& clouds, const double* mass)
    : clouds_(clouds), next_{block.next(X), block.next(Y), block.next(Z)} {
  const double per_mass = 1 / quantum;
  for_each_in_row(clouds.count, [&](Index p) {
    const auto part = [&](Axis axis, Index upper) {
      return upper != 0 ? clouds.upper_part[axis][p] : 1 - clouds.upper_part[axis][p];
    };
#pragma GCC unroll 8
    for (Index cell = 0; cell < 8; ++cell)
      shares_[cell][p] =
          nearest_whole(mass[p] * per_mass * part(Z, cell / 4) * part(Y, cell / 2 % 2) * part(X, cell % 2));
  });
}

void Shares::add_atomically_to(Index* quanta, Index particle) const {
  for_each_share(quanta, particle, next_, [](Index& cell, Index share) {
#pragma omp atomic
    cell += share;
  });
}

}  // namespace phanes::particles
