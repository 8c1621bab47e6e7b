#include "phanes/particles/cloud_in_cell.hpp"

#ifdef __FMA__
#include <immintrin.h>
#endif

#include <bit>

#include "phanes/core/transpose.hpp"
#include "phanes/mesh/vector_loop.hpp"

namespace phanes::particles {
namespace {

constexpr Index group_size = 4;
constexpr Index line = Clouds::line;

// Calls body(l, i, lanes) for each vector of some particles, which begins at place i of line l. It fills the last line.
template <class Body>
void for_vectors_in_lines(Index count, Body body) {
  constexpr Index vectors = line / Lanes::count;
  Index l = 0;
  for (; l < count / line; ++l) unrolled<vectors>([&](auto v) { body(l, v * Lanes::count, mesh::AllLanes{}); });
  for (Index i = 0; i < line && l * line < count; i += Lanes::count) body(l, i, mesh::FirstLanes{count - l * line - i});
}

// NOLINTNEXTLINE(modernize-use-using): GCC drops the attribute
typedef Index Wholes __attribute__((vector_size(sizeof(Lanes))));

// Adding this rounds a number under 2^51 to a whole one. Before AVX-512 no vector instruction does that.
constexpr double rounder = 0x1.8p52;
void store_whole(Lanes plus_rounder, Index* to) {
  *reinterpret_cast<Wholes*>(to) = std::bit_cast<Wholes>(plus_rounder) - std::bit_cast<Index>(rounder);
}

constexpr auto add_plainly = [](Index& cell, Index share) { cell += share; };

Lanes rounded_down(Lanes values) {
  return Lanes::map([](Lanes::Vector v) { return simd::Floor(v); }, values);
}

// Four cells along x: the two under a cloud, and one on either side. Loading rows beats gathering single cells.
using Row = double __attribute__((vector_size(group_size * sizeof(double))));

// A Row at any alignment. GCC turns a memcpy into two halves, and the processor stalls when it reads those back as one.
// NOLINTNEXTLINE(modernize-use-using): GCC drops the attribute
typedef double LooseRow __attribute__((vector_size(sizeof(Row)), aligned(8)));

// A Row is wrapped in a struct, since returning a bare vector would depend on the instruction set.
struct Four {
  static Four at(const double* place) { return {*reinterpret_cast<const LooseRow*>(place)}; }
  static Four all(double value) { return {Row{value, value, value, value}}; }
  void store(double* place) const { *reinterpret_cast<LooseRow*>(place) = values; }

  friend Four operator-(const Four& a, const Four& b) { return {a.values - b.values}; }
  friend Four operator*(const Four& a, const Four& b) { return {a.values * b.values}; }
  friend Four multiply_add(const Four& a, const Four& b, const Four& c) {
#ifdef __FMA__
    return {_mm256_fmadd_pd(a.values, b.values, c.values)};
#else
    Four result;
    for (int i = 0; i < group_size; ++i) result.values[i] = phanes::multiply_add(a.values[i], b.values[i], c.values[i]);
    return result;
#endif
  }

  Row values;
};

// Averages over a cloud's rows.
struct Rows {
  Row potential;
  Row across;  // its differences along y and z at the first of the cloud's cells, and then at the second
};

// `lower` is the cloud's first row.
Rows interpolate_rows(const double* lower, Index sy, Index sz, const Clouds::Line& clouds, Index i) {
  const double* upper = lower + sz;
  forget_origin(lower);
  forget_origin(upper);
  std::array<Four, 4> own;
  unrolled<4>([&](auto r) {
    own[r] = Four::at((r < 2 ? lower : upper) + r % 2 * sy);
    hold(own[r].values);
  });
  const auto row = [&](Index j, Index k) {
    if (j >= 0 && j < 2 && k >= 0 && k < 2) return own[j + 2 * k];
    return Four::at(k < 1 ? lower + j * sy + k * sz : upper + j * sy + (k - 1) * sz);
  };
  Four across;
  Four potential;
  unrolled<4>([&](auto r) {
    constexpr Index j = r % 2;
    constexpr Index k = r / 2;
    const Four by_y = row(j - 1, k) - row(j + 1, k);
    const Four by_z = row(j, k - 1) - row(j, k + 1);
    const Four both{__builtin_shufflevector(by_y.values, by_z.values, 1, 5, 2, 6)};
    const Four weight = Four::all(clouds.rows[r][i]);
    across = r == 0 ? weight * both : multiply_add(weight, both, across);
    potential = r == 0 ? weight * own[r] : multiply_add(weight, own[r], potential);
  });
  return {potential.values, across.values};
}

// This loop is a function of its own, so that it has all the processor's registers.
[[gnu::noinline, gnu::flatten]] void interpolate_rows(const Potential& potential, const Clouds& clouds,
                                                      const Upcoming upcoming, Rows* rows) {
  const Index sy = potential.block.next(Y);
  const Index sz = potential.block.next(Z);
  const double* values = potential.values - 1;
  for (Index l = 0, count = clouds.line_count(); l < count; ++l) {
    upcoming.fetch(l * line);
    const Clouds::Line& these = clouds.lines[l];
    unrolled<line>([&](auto i) { rows[l * line + i] = interpolate_rows(values + these.corner[i], sy, sz, these, i); });
  }
}

}  // namespace

[[gnu::flatten]] Clouds::Clouds(const mesh::Block& block, const Coordinates& position, Index particle_count)
    : count(particle_count) {
  Vec3 stride;
  auto origin = static_cast<double>(block.index(0, 0, 0));
  for (const Axis axis : all_axes) {
    stride[axis] = static_cast<double>(block.next(axis));
    origin -= stride[axis] * static_cast<double>(block.box[axis].begin);
  }
  for_vectors_in_lines(count, [=, this](Index l, Index i, auto lanes) {
    Lanes place = origin + rounder;
    Triple<Lanes> upper;
    unrolled<3>([&](auto axis) {
      const Lanes from_centre = lanes.load(position[axis] + l * line + i) - 0.5;
      const Lanes cell = rounded_down(from_centre);
      upper[axis] = from_centre - cell;
      place = multiply_add(cell, stride[axis], place);
    });
    store_whole(place, &lines[l].corner[i]);
    upper[X].store(&lines[l].upper[i]);
    unrolled<2>([&](auto k) {
      const Lanes plane = k == 1 ? upper[Z] : 1 - upper[Z];
      (plane - plane * upper[Y]).store(&lines[l].rows[2 * k][i]);
      (plane * upper[Y]).store(&lines[l].rows[2 * k + 1][i]);
    });
  });
}

[[gnu::flatten]] void interpolate_field(const Potential& potential, const Clouds& clouds, Triple<Chunk<double>>& field,
                                        const Upcoming& upcoming) {
  alignas(64) std::array<Rows, chunk_size> rows;
  interpolate_rows(potential, clouds, upcoming, rows.data());
  // Along a flat x, a row's other cells are padding.
  const bool flat = potential.block.is_flat(X);
  const Vec3 scale{flat ? 0 : 0.5 / potential.spacing[X], 0.5 / potential.spacing[Y], 0.5 / potential.spacing[Z]};
  const auto interpolate_along_x = [&](Index p, const double* uppers) {
    const Four upper = flat ? Four::all(0) : Four::at(uppers);
    const auto store = [&](Axis axis, Row low, Row high) {
      (Four::all(scale[axis]) * multiply_add(upper, {high - low}, {low})).store(&field[axis][p]);
    };
    std::array<Row, 4> cells;
    unrolled<4>([&](auto i) { cells[i] = rows[p + i].potential; });
    transpose(cells);
    store(X, cells[0] - cells[2], cells[1] - cells[3]);
    unrolled<4>([&](auto i) { cells[i] = rows[p + i].across; });
    transpose(cells);
    store(Y, cells[0], cells[2]);
    store(Z, cells[1], cells[3]);
  };
  for (Index l = 0, count = clouds.line_count(); l < count; ++l)
    unrolled<line / group_size>(
        [&](auto g) { interpolate_along_x(l * line + g * group_size, &clouds.lines[l].upper[g * group_size]); });
  if (potential.inverse_gap == nullptr) return;
  for (Index p = 0; p < clouds.count; ++p) {
    const Clouds::Line& these = clouds.lines[p / line];
    const double* inverse_gap = potential.inverse_gap + these.corner[p % line] % potential.block.row_length();
    const Row& phi = rows[p].potential;
    const auto at_face = [&](Index face) { return (phi[face] - phi[face + 1]) * inverse_gap[face]; };
    const double x = these.upper[p % line];
    field[X][p] = ((1 - x) * at_face(0) + at_face(1) + x * at_face(2)) / 2;
  }
}

[[gnu::flatten]] Shares::Shares(const mesh::Block& block, double quantum, const Clouds& clouds, const double* mass)
    : clouds_(clouds), next_(block.next()) {
  const double per_mass = 1 / quantum;
  for_vectors_in_lines(clouds.count, [&](Index l, Index i, auto lanes) {
    const Lanes whole = lanes.load(mass + l * line + i) * per_mass;
    const Lanes upper = whole * at(clouds.lines[l].upper[i]);
    const Lanes lower = whole - upper;
    unrolled<4>([&](auto r) {
      const Lanes of_row = held(at(clouds.lines[l].rows[r][i]));
      store_whole(multiply_add(of_row, lower, rounder), &shares_[l][2 * r][i]);
      store_whole(multiply_add(of_row, upper, rounder), &shares_[l][2 * r + 1][i]);
    });
  });
}

template <class Add>
void Shares::for_each_share(Index* quanta, Index l, Index i, const Index3& next, Add add) const {
  Index* corner = quanta + clouds_.lines[l].corner[i];
  forget_origin(corner);
  unrolled<4>([&](auto r) {
    Index* row = corner + r % 2 * next[Y] + r / 2 * next[Z];
    add(row[0], shares_[l][2 * r][i]);
    add(row[next[X]], shares_[l][2 * r + 1][i]);
  });
}

[[gnu::flatten]] void Shares::add_to(Index* quanta, const Upcoming& upcoming) const {
  const Index count = clouds_.count;
  // If the compiler knew that x is contiguous it would add pairs, and the next cloud's load of half a pair would stall.
  const Index3 next = next_;
  for (Index l = 0; l < count / line; ++l) {
    upcoming.fetch(l * line);
    unrolled<line>([&](auto i) { for_each_share(quanta, l, i, next, add_plainly); });
  }
  for (Index i = 0; i < count % line; ++i) for_each_share(quanta, count / line, i, next, add_plainly);
}

void Shares::add_atomically_to(Index* quanta, Index particle) const {
  for_each_share(quanta, particle / line, particle % line, next_, [](Index& cell, Index share) {
#pragma omp atomic
    cell += share;
  });
}

}  // namespace phanes::particles
