#include "phanes/particles/cloud_in_cell.hpp"

#include <bit>

#include "phanes/core/transpose.hpp"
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
// NOLINTNEXTLINE(modernize-use-using): GCC drops the attribute
typedef double LooseRow __attribute__((vector_size(sizeof(Row)), aligned(8)));

// In a struct, since returning a bare vector would depend on the instruction set.
struct Four {
  static Four at(const double* place) { return {*reinterpret_cast<const LooseRow*>(place)}; }
  static Four all(double value) { return {Row{value, value, value, value}}; }
  friend Four operator-(const Four& a, const Four& b) { return {a.values - b.values}; }

  Row values;
};

// Linear interpolation.
struct Between {
  explicit Between(const Four& upper_part) : upper(upper_part), lower(Four::all(1) - upper_part) {}

  Four operator()(const Four& low, const Four& high) const {
    Row result = lower.values * low.values;
#pragma omp simd
    for (int i = 0; i < 4; ++i) result[i] = multiply_add(upper.values[i], high.values[i], result[i]);
    return {result};
  }

  Four upper, lower;
};

// The potential, and its differences along y and z, on the row through each particle.
using Rows = Triple<std::array<Four, chunk_size>>;

[[gnu::flatten]] void interpolate_rows(const Potential& potential, const Clouds& clouds, Rows& rows) {
  const Index sy = potential.block.next(Y);
  const Index sz = potential.block.next(Z);
  const double* values = potential.values;
  // Particles come row by row, and take turns to fetch the next rows of the four planes.
  const std::array upcoming{5 * sy - sz, 5 * sy, 5 * sy + sz, 5 * sy + 2 * sz};
  for (std::size_t p = 0; p < static_cast<std::size_t>(clouds.count); ++p) {
    const double* phi = values + clouds.corner[p] - 1;
    prefetch(phi + upcoming[p % 4U]);
    const auto row = [&](Index j, Index k) { return Four::at(phi + j * sy + k * sz); };
    const Between along_y(Four::all(clouds.upper_part[Y][p]));
    const Between along_z(Four::all(clouds.upper_part[Z][p]));
    const auto at_y = [&](Index j) { return along_z(row(j, 0), row(j, 1)); };
    const auto at_z = [&](Index k) { return along_y(row(0, k), row(1, k)); };
    const Four centre = along_y(at_y(0), at_y(1));
    const Four by_y = along_y(at_y(-1) - at_y(1), at_y(0) - at_y(2));
    const Four by_z = along_z(at_z(-1) - at_z(1), at_z(0) - at_z(2));
    rows[X][p] = centre;
    rows[Y][p] = by_y;
    rows[Z][p] = by_z;
  }
  for (Index p = clouds.count; p % 4 != 0; ++p) rows[X][p] = rows[Y][p] = rows[Z][p] = Four::all(0);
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
  for (Index p = count; p % 4 != 0; ++p) upper_part[X][p] = 0;  // interpolate_field takes four at a time
}

[[gnu::flatten]] void interpolate_field(const Potential& potential, const Clouds& clouds,
                                        Triple<Chunk<double>>& field) {
  Rows rows;
  interpolate_rows(potential, clouds, rows);
  // Along a flat x, a row's other cells are padding.
  const bool flat = potential.block.is_flat(X);
  const Vec3 scale{flat ? 0 : 0.5 / potential.spacing[X], 0.5 / potential.spacing[Y], 0.5 / potential.spacing[Z]};
  for (Index p = 0; p < clouds.count; p += 4) {
    const Between along_x(flat ? Four::all(0) : Four::at(&clouds.upper_part[X][p]));
    unrolled<3>([&](auto axis) {
      std::array<Row, 4> cells;
      unrolled<4>([&](auto i) { cells[i] = rows[axis][p + i].values; });
      transpose(cells);
      const Four sum =
          axis == 0 ? along_x({cells[0] - cells[2]}, {cells[1] - cells[3]}) : along_x({cells[1]}, {cells[2]});
      *reinterpret_cast<LooseRow*>(&field[axis][p]) = scale[axis] * sum.values;
    });
  }
  if (potential.inverse_gap == nullptr) return;
  for (Index p = 0; p < clouds.count; ++p) {
    const double* inverse_gap = potential.inverse_gap + clouds.corner[p] % potential.block.row_length();
    const Row& phi = rows[X][p].values;
    const auto at_face = [&](Index face) { return (phi[face] - phi[face + 1]) * inverse_gap[face]; };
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
