#include "phanes/mesh/ghost_exchange.hpp"

#include <algorithm>
#include <utility>

#include "phanes/core/lanes.hpp"
#include "phanes/mesh/boundaries.hpp"

namespace phanes::mesh {
namespace {

constexpr Index worth_a_message = 8192;  // values, which take longer to pack and unpack than a message to start

Index total_depth(std::span<const GhostLayers> layers, Axis axis) {
  Index total = 0;
  for (const GhostLayers& of_field : layers) total += of_field.depth[axis];
  return total;
}

// Calls body(field, depth, the sum of the earlier fields' depths, plane) on all threads, each for the planes that its
// cache is likely to hold.
template <class Body>
void for_each_plane(std::span<const GhostLayers> layers, Axis axis, const Lines& lines, Body body) {
#pragma omp parallel for collapse(2)
  for (Index plane = 0; plane < lines.planes; ++plane)
    for (std::size_t i = 0; i < layers.size(); ++i)
      if (const Index depth = layers[i].depth[axis]; depth > 0)
        body(*layers[i].field, depth, total_depth(layers.first(i), axis), plane);
}

// The ghost cells at the end of a row are too few for a call to memmove to pay.
[[gnu::always_inline]] inline void copy_ghosts(const double* from, Index count, double* to) {
  if (count > 4) return static_cast<void>(std::copy_n(from, count, to));
  unrolled<4>([=](auto i) {
    if (i < count) to[i] = from[i];
  });
}

// Fills the ghost cells of a periodic axis that lies whole on this rank.
void wrap(std::span<const GhostLayers> layers, Axis axis, const Lines& lines) {
  const Index period = lines.length * lines.width;
  for_each_plane(layers, axis, lines, [&](Field& field, Index layer_count, Index /*earlier*/, Index plane) {
    const Index depth = layer_count * lines.width;
    for (Index done = 0; done < depth; done += period) {  // more than once if the axis is shorter than its ghost cells
      const Index count = std::min(depth - done, period);
      for (Index line = 0; line < lines.per_plane; ++line) {
        double* own = field.data() + lines.start(plane, line);
        const double* in_next_plane = field.data() + lines.start(plane + 1, line);
        prefetch(in_next_plane);
        prefetch(in_next_plane + period);
        copy_ghosts(own + period - count, count, own - done - count);
        copy_ghosts(own, count, own + period + done);
      }
    }
  });
}

}  // namespace

template <class T>
void GhostExchange::Messages<T>::resize(Index count) {
  if (std::ssize(sent[lower]) >= count) return;
  for (const Side side : both_sides) {
    sent[side].resize(count);
    received[side].resize(count);
  }
}

// The tag is the side that a message leaves from.
template <class T>
void GhostExchange::start_swap(Axis axis, Side side, const T* sent, T* received, Index count) {
  static_assert(sizeof(T) == sizeof(std::int64_t));
  const int peer = grid_.neighbour(axis, side);
  MPI_Comm ranks = grid_.communicator.handle();
  MPI_Irecv(received, static_cast<int>(count), MPI_INT64_T, peer, 1 - side, ranks, &requests_.emplace_back());
  MPI_Isend(sent, static_cast<int>(count), MPI_INT64_T, peer, side, ranks, &requests_.emplace_back());
}

template <class T>
void GhostExchange::swap_with_neighbours(Messages<T>& messages, Axis axis, Index count) {
  for (const Side side : both_sides)
    start_swap(axis, side, messages.sent[side].data(), messages.received[side].data(), count);
  grid_.communicator.wait(requests_);
}

void GhostExchange::fill(std::span<Field* const> fields) {
  all_layers_.clear();
  for (Field* field : fields) all_layers_.push_back({field, grid_.block.ghosts});
  fill(all_layers_);
}

// Edges and corners need x, y and z in that order.
void GhostExchange::fill(std::span<const GhostLayers> layers) {
  for (const Axis axis : all_axes)
    if (!grid_.block.is_flat(axis) && total_depth(layers, axis) > 0) fill(layers, axis);
}

void GhostExchange::fill(std::span<const GhostLayers> layers, Axis axis) {
  const Block& block = grid_.block;
  const auto apply_all_boundaries = [&] {
    if (grid_.geometry.is_periodic(axis)) return;
#pragma omp parallel for
    for (const GhostLayers& of_field : layers)
      if (of_field.depth[axis] > 0) apply_boundaries(grid_, axis, *of_field.field);
  };
  if (grid_.is_cut(axis)) {
    // A block as thin as the ghost cells sends its face on the boundary, and mirrors a face that it receives.
    if (block.cells[axis] == block.ghosts[axis]) apply_all_boundaries();
    if (axis == Z && block.ghosts[Z] * block.stride[Z] >= worth_a_message) {
      exchange_in_place(layers);
    } else {
      exchange(layers, axis);
    }
  } else if (grid_.geometry.is_periodic(axis)) {
    wrap(layers, axis, Lines(block, axis));
  }
  apply_all_boundaries();
}

void GhostExchange::exchange_in_place(std::span<const GhostLayers> layers) {
  const Lines lines(grid_.block, Z);
  const Index period = lines.length * lines.width;
  for (const auto& [field, depth] : layers) {
    const Index piece = depth[Z] * lines.width;
    if (piece == 0) continue;
    double* own = field->data() + lines.start(0, 0);
    start_swap(Z, lower, own, own - piece, piece);
    start_swap(Z, upper, own + period - piece, own + period, piece);
  }
  grid_.communicator.wait(requests_);
}

void GhostExchange::exchange(std::span<const GhostLayers> layers, Axis axis) {
  const Lines lines(grid_.block, axis);
  const Index period = lines.length * lines.width;
  const Index per_layer = lines.planes * lines.per_plane * lines.width;
  const auto for_each_piece = [&](auto move) {
    for_each_plane(layers, axis, lines, [&](Field& field, Index depth, Index earlier, Index plane) {
      const Index piece = depth * lines.width;
      for (Index line = 0; line < lines.per_plane; ++line)
        move(field.data() + lines.start(plane, line), piece,
             earlier * per_layer + (plane * lines.per_plane + line) * piece);
    });
  };
  const Index count = total_depth(layers, axis) * per_layer;
  layers_.resize(count);
  for_each_piece([&](const double* own, Index piece, Index slot) {
    copy_ghosts(own, piece, &layers_.sent[lower][slot]);
    copy_ghosts(own + period - piece, piece, &layers_.sent[upper][slot]);
  });
  swap_with_neighbours(layers_, axis, count);
  const bool from_below = !grid_.has_boundary(axis, lower);
  const bool from_above = !grid_.has_boundary(axis, upper);
  for_each_piece([&](double* own, Index piece, Index slot) {
    if (from_below) copy_ghosts(&layers_.received[lower][slot], piece, own - piece);
    if (from_above) copy_ghosts(&layers_.received[upper][slot], piece, own + period);
  });
}

void GhostExchange::fold(Array<Index>& quanta) {
  for (const Axis axis : {Z, Y, X})  // the reverse of fill, so that corners travel by way of the edges
    if (!grid_.block.is_flat(axis)) fold(quanta, axis);
}

void GhostExchange::fold(Array<Index>& quanta, Axis axis) {
  const Lines lines(grid_.block, axis);
  const auto for_each_value = [&](Index layer, auto move) {
#pragma omp parallel for if (lines.planes > 1)
    for (Index plane = 0; plane < lines.planes; ++plane) {
      for (Index line = 0; line < lines.per_plane; ++line) {
        Index* values = &quanta[lines.start(plane, line) + layer * lines.width];
        const Index slot = (plane * lines.per_plane + line) * lines.width;
        for (Index i = 0, width = lines.width; i < width; ++i) move(values[i], slot + i);
      }
    }
  };
  const Index count = lines.planes * lines.per_plane * lines.width;
  spills_.resize(count);
  for (const Side side : both_sides) {
    Index* spill = spills_.sent[side].data();
    for_each_value(side == lower ? -1 : lines.length,
                   [=](Index& ghost, Index slot) { spill[slot] = std::exchange(ghost, 0); });
  }
  if (grid_.is_cut(axis)) swap_with_neighbours(spills_, axis, count);
  for (const Side side : both_sides) {
    const Index* spill = grid_.has_boundary(axis, side) ? spills_.sent[side].data()
                         : grid_.is_cut(axis)           ? spills_.received[side].data()
                                                        : spills_.sent[1 - side].data();
    for_each_value(side == lower ? 0 : lines.length - 1, [=](Index& own, Index slot) { own += spill[slot]; });
  }
}

}  // namespace phanes::mesh
