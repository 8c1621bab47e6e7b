#pragma once

#include "phanes/hydro/cargo.hpp"
#include "phanes/mesh/loops.hpp"

// The loops that take a cargo through a few rows of its field, in place. Each is a function of its own, so that it has
// all the registers.
namespace phanes::hydro {

struct Band {
  static constexpr Index most_rows = 8;
  static constexpr Index most_passing = 3;  // values in a cargo's Passing

  double* field;  // at the start of the first row
  Index rows;
  Range columns;
  Index stride;    // from row to row in the field
  Index length;    // the same in all scratch
  Index upcoming;  // from a place in the field to one that the next band will read

  // What passes the faces, with its parts `part_stride` apart: for all rows in a sweep along them, and for the last in
  // one across them.
  double* passing;
  Index part_stride;
};

template <class Passing>
Passing load_passing(const Band& band, Index place, auto load) {
  Passing passing;
  unrolled<std::tuple_size_v<Passing>>([&](auto i) { passing[i] = load(band.passing + i * band.part_stride + place); });
  return passing;
}

template <std::size_t Parts>
void store_passing(const Band& band, Index place, const std::array<Lanes, Parts>& passing) {
  unrolled<Parts>([&](auto i) { passing[i].store(band.passing + i * band.part_stride + place); });
}

template <bool Prefetch, class Body>
void for_each_spot(const Band& band, Body body) {
  constexpr Index line = mesh::Block::line;
  for (Index start = 0; start < band.rows * band.length; start += band.length) {
    for (Index i = 0; i < band.length; i += line) {
      if constexpr (Prefetch) prefetch(band.field + band.upcoming + start + i);
      unrolled<line / Lanes::count>([&](auto v) {
        body(Spot{start + i + v * Lanes::count, start + i + v * Lanes::count, i + v * Lanes::count});
      });
    }
  }
}

// Along x a cell's neighbours are in other lanes, so all faces come first and then all cells.
template <class Scheme, class Cargo>
[[gnu::noinline, gnu::flatten]] void pass_along_rows(const Band band, const Cargo cargo) {
  for_each_spot<true>(band, [&](const Spot& spot) {
    const double* q = band.field + spot.in_field;
    Stencil<Scheme::reach> cells;
    unrolled<2 * Scheme::reach>([&](auto k) { cells[k] = load_beside<k - Scheme::reach>(q); });
    store_passing(band, spot.in_sheet, cargo.template pass<Scheme>(cells, spot));
  });
}

template <class Cargo>
[[gnu::noinline, gnu::flatten]] void update_along_rows(const Band band, const Cargo cargo) {
  using Passing = typename Cargo::Passing;
  for_each_spot<false>(band, [&](const Spot& spot) {
    double* q = band.field + spot.in_field;
    cargo
        .update(at(q), load_passing<Passing>(band, spot.in_sheet, load_beside<0>),
                load_passing<Passing>(band, spot.in_sheet, load_beside<1>), spot)
        .store(q);
  });
}

// Hides how an index came about. Otherwise the compiler keeps a pointer for each row of each array, and runs out of
// registers.
inline void forget_origin(Index& index) { asm("" : "+r"(index)); }

// Along y or z, a vector climbs through the rows with its stencil in registers, and updates the cell below each face.
// `overwritten` keeps the old values of the reach - 1 such rows that the next band still needs.
template <class Scheme, class Cargo>
[[gnu::noinline, gnu::flatten]] void carry_across_rows(const Band band, const Cargo cargo, double* overwritten) {
  constexpr int reach = Scheme::reach;
  const double* leading = band.field + (reach - 1) * band.stride;
  double* trailing = band.field - band.stride;
  const Cargo below = cargo.moved_by({-band.stride, -band.length, 0});
  for (Index i = band.columns.begin; i < band.columns.end; i += Lanes::count) {
    Stencil<reach> cells;
    unrolled<2 * reach - 1>([&](auto k) {
      cells[k + 1] = at(k < reach - 1 ? overwritten + k * band.length + i : band.field + (k - reach) * band.stride + i);
    });
    auto in = load_passing<typename Cargo::Passing>(band, i, load_beside<0>);
    // The vectors of a cache line share out the prefetching of its rows.
    constexpr Index per_line = mesh::Block::line / Lanes::count;
    const double* upcoming = band.field + band.upcoming + i / Lanes::count % per_line * band.stride;
    Spot face{i, i, i};
#pragma GCC unroll 8
    for (Index r = 0; r < Band::most_rows; ++r) {
      if (r == band.rows) break;
      if (r % per_line == 0) prefetch(upcoming + face.in_field);
      unrolled<2 * reach - 1>([&](auto k) { cells[k] = cells[k + 1]; });
      cells.back() = at(leading + face.in_field);
      const auto out = cargo.template pass<Scheme>(cells, face);
      below.update(cells[reach - 1], in, out, face).store(trailing + face.in_field);
      in = out;
      forget_origin(face.in_field += band.stride);
      forget_origin(face.in_sheet += band.length);
    }
    store_passing(band, i, in);
    unrolled<reach - 1>([&](auto k) { cells[k + 1].store(overwritten + k * band.length + i); });
  }
}

}  // namespace phanes::hydro
