#include "phanes/mesh/pencils.hpp"

#include <omp.h>

namespace phanes::mesh {
namespace {

// A share of an axis that begins at an even index, since lines are transformed in pairs.
Range even_part(Index cells, Index which, Index parts) {
  const Range pairs = Range{0, (cells + 1) / 2}.part(which, parts);
  return {std::min(2 * pairs.begin, cells), std::min(2 * pairs.end, cells)};
}

// The ranks of a row along x share its lines as so many columns, by the rest in layers. That is chosen to make the grid
// of pencils square: a long thin one means many small messages, and batches that are mostly padding.
Index columns_per_row(const Index3& parts) {
  const auto partners = [&](Index columns) { return columns * parts[Y] + parts[X] / columns * parts[Z]; };
  Index best = 1;
  for (Index columns = 2; columns <= parts[X]; ++columns)
    if (parts[X] % columns == 0 && partners(columns) < partners(best)) best = columns;
  return best;
}

// Stage 0 is the blocks. In each move a rank deals only with its own row, layer or column of the ranks.
Box stage_box(const Decomposition& decomposition, int stage, int rank) {
  if (stage == 0) return decomposition.box(rank);
  const Index3& cells = decomposition.cells();
  const Index3& parts = decomposition.parts();
  const Index3 place{rank % parts[X], rank / parts[X] % parts[Y], rank / (parts[X] * parts[Y])};
  const Index columns = columns_per_row(parts);
  const Index layers = parts[X] / columns;
  Box box = whole(cells);
  const Axis across_columns = stage == 1 ? Y : X;
  const Axis across_layers = stage == 3 ? Y : Z;
  box[across_columns] = even_part(cells[across_columns], place[Y] * columns + place[X] % columns, parts[Y] * columns);
  box[across_layers] = box[across_layers].part(place[Z] * layers + place[X] / columns, parts[Z] * layers);
  return box;
}

bool stage_moves(const Decomposition& decomposition, int stage) {
  for (int rank = 0; rank < decomposition.ranks(); ++rank)
    if (stage_box(decomposition, stage, rank) != stage_box(decomposition, stage - 1, rank)) return true;
  return false;
}

Datatype box_type(const Box& box, const Index3& stride) {
  const Index3 n = extent(box);
  MPI_Datatype plane = MPI_DATATYPE_NULL;
  MPI_Datatype all = MPI_DATATYPE_NULL;
  MPI_Type_vector(static_cast<int>(n[Y]), static_cast<int>(n[X]), static_cast<int>(stride[Y]), MPI_DOUBLE, &plane);
  MPI_Type_create_hvector(static_cast<int>(n[Z]), 1, stride[Z] * Index{sizeof(double)}, plane, &all);
  MPI_Type_free(&plane);
  return commit(all);
}

// Calls move(entry in the batch, entry in the view) for each value of some lines.
template <class Move>
void for_each_entry(double* batch, double* lines, Index length, Index count, Index along, Index between, Move move) {
  constexpr Index width = Batch::width;
  if (count == width && between == 1) {
    for (Index i = 0; i < length; ++i) {
#pragma omp simd
      for (Index l = 0; l < width; ++l) move(batch[i * width + l], lines[i * along + l]);
    }
  } else if (count == width && along == 1) {
#pragma omp simd
    for (Index i = 0; i < length; ++i) {
#pragma GCC unroll 16
      for (Index l = 0; l < width; ++l) move(batch[i * width + l], lines[i + l * between]);
    }
  } else {
    for (Index i = 0; i < length; ++i)
      for (Index l = 0; l < count; ++l) move(batch[i * width + l], lines[i * along + l * between]);
  }
}

}  // namespace

double* Pencils::View::at(const Index3& cell) const {
  return origin + (cell[X] - box[X].begin) + (cell[Y] - box[Y].begin) * stride[Y] +
         (cell[Z] - box[Z].begin) * stride[Z];
}

Pencils::Pencils(const Grid& grid) : grid_(grid) {
  const Decomposition& decomposition = grid.decomposition;
  const int me = grid.communicator.rank();
  stages_[0].view = {.box = grid.block.box, .stride = grid.block.stride};
  std::array<Index, 2> needed{};
  for (int s = 1; s < 4; ++s) {
    const Stage& before = stages_[s - 1];
    Stage& stage = stages_[s];
    stage.view = before.view;
    stage.buffer = before.buffer;
    stage.moves = stage_moves(decomposition, s);
    if (!stage.moves) continue;
    const Box box = stage_box(decomposition, s, me);
    // The extra cache line keeps the entries of a line along z from all falling into one cache set.
    stage.view = {.box = box, .stride = {1, box[X].size(), box[X].size() * box[Y].size() + Block::line}};
    stage.buffer = before.buffer == 0 ? 1 : 0;
    needed[stage.buffer] = std::max(needed[stage.buffer], stage.view.stride[Z] * box[Z].size());
    const auto note = [](std::vector<Overlap>& list, int rank, const View& own, const Box& other) {
      const Box common = intersection(own.box, other);
      if (volume(common) > 0) list.push_back({rank, common, box_type(common, own.stride)});
    };
    for (int rank = 0; rank < decomposition.ranks(); ++rank) {
      note(stage.previous, rank, before.view, stage_box(decomposition, s, rank));
      note(stage.present, rank, stage.view, stage_box(decomposition, s - 1, rank));
    }
  }
  for (int i = 0; i < 2; ++i) buffers_[i] = Array<double>(needed[i]);
  for (int thread = 0; thread < omp_get_max_threads(); ++thread)
    batches_.emplace_back(2 * Batch::width * std::ranges::max(grid.geometry.cells));
}

Index Pencils::buffer_size(const Decomposition& decomposition) {
  int moves = 0;
  for (int stage = 1; stage < 4; ++stage) moves += stage_moves(decomposition, stage) ? 1 : 0;
  return std::min(moves, 2) * product(decomposition.largest_block());
}

void Pencils::round_trip(Field& field, const Operations& outward, const Operations& homeward) {
  for (Stage& stage : stages_)
    stage.view.origin = stage.buffer < 0 ? &field[grid_.block.index(0, 0, 0)] : buffers_[stage.buffer].data();
  for (const Axis axis : all_axes) {
    const Stage& stage = stages_[axis + 1];
    if (stage.moves) move(stages_[axis].view, stage.previous, stage.view, stage.present);
    apply(stage.view, axis, outward[axis], axis == Z ? homeward[axis] : nullptr);
  }
  for (const Axis axis : {Z, Y, X}) {
    const Stage& stage = stages_[axis + 1];
    if (axis != Z) apply(stage.view, axis, nullptr, homeward[axis]);
    if (stage.moves) move(stage.view, stage.present, stages_[axis].view, stage.previous);
  }
}

void Pencils::move(const View& from, const std::vector<Overlap>& sent, const View& to,
                   const std::vector<Overlap>& received) {
  constexpr int tag = 2;
  const Communicator& ranks = grid_.communicator;
  requests_.clear();
  for (const Overlap& part : received)
    if (part.rank != ranks.rank())
      MPI_Irecv(to.at(corner(part.box)), 1, *part.type, part.rank, tag, ranks.handle(), &requests_.emplace_back());
  for (const Overlap& part : sent)
    if (part.rank != ranks.rank())
      MPI_Isend(from.at(corner(part.box)), 1, *part.type, part.rank, tag, ranks.handle(), &requests_.emplace_back());
  const Box kept = intersection(from.box, to.box);
  if (volume(kept) > 0) {
#pragma omp parallel for
    for (Index k = kept[Z].begin; k < kept[Z].end; ++k)
      for (Index j = kept[Y].begin; j < kept[Y].end; ++j)
        std::copy_n(from.at({kept[X].begin, j, k}), kept[X].size(), to.at({kept[X].begin, j, k}));
  }
  MPI_Waitall(static_cast<int>(requests_.size()), requests_.data(), MPI_STATUSES_IGNORE);
}

void Pencils::apply(const View& view, Axis axis, const Operation& first, const Operation& second) {
  if (!first && !second) return;
  const Axis lane_axis = across(axis)[0];
  const Axis outer_axis = across(axis)[1];
  const Index length = view.box[axis].size();
  const Range lanes = view.box[lane_axis];
  const Range outer = view.box[outer_axis];
#pragma omp parallel for collapse(2)
  for (Index layer = outer.begin; layer < outer.end; ++layer) {
    for (Index lane = lanes.begin; lane < lanes.end; lane += Batch::width) {
      double* values = batches_[omp_get_thread_num()].data();
      Batch batch{axis, {}, values, values + length * Batch::width};
      batch.first[lane_axis] = lane;
      batch.first[outer_axis] = layer;
      const Index count = std::min(Batch::width, lanes.end - lane);
      const auto copy = [&](auto move) {
        for_each_entry(values, view.at(batch.first), length, count, view.stride[axis], view.stride[lane_axis], move);
      };
      if (count < Batch::width) std::fill_n(values, length * Batch::width, 0.0);
      copy([](double& in_batch, const double& in_view) { in_batch = in_view; });
      if (first) first(batch);
      if (second) second(batch);
      copy([](const double& in_batch, double& in_view) { in_view = in_batch; });
    }
  }
}

}  // namespace phanes::mesh
