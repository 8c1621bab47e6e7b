#include "phanes/fft/pencils.hpp"

#include <omp.h>

#include "phanes/core/transpose.hpp"

namespace phanes::fft {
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
Box stage_box(const mesh::Decomposition& decomposition, int stage, int rank) {
  if (stage == 0) return decomposition.box(rank);
  const Index3& cells = decomposition.cells();
  const Index3& parts = decomposition.parts();
  const Index3 place = decomposition.place(rank);
  const Index columns = columns_per_row(parts);
  const Index layers = parts[X] / columns;
  Box box = whole(cells);
  const Axis across_columns = stage == 1 ? Y : X;
  const Axis across_layers = stage == 3 ? Y : Z;
  box[across_columns] = even_part(cells[across_columns], place[Y] * columns + place[X] % columns, parts[Y] * columns);
  box[across_layers] = box[across_layers].part(place[Z] * layers + place[X] / columns, parts[Z] * layers);
  return box;
}

bool stage_moves(const mesh::Decomposition& decomposition, int stage) {
  for (int rank = 0; rank < decomposition.ranks(); ++rank)
    if (stage_box(decomposition, stage, rank) != stage_box(decomposition, stage - 1, rank)) return true;
  return false;
}

parallel::Datatype box_type(const Box& box, const Index3& stride) {
  const Index3 n = extent(box);
  MPI_Datatype plane = MPI_DATATYPE_NULL;
  MPI_Datatype all = MPI_DATATYPE_NULL;
  MPI_Type_vector(static_cast<int>(n[Y]), static_cast<int>(n[X]), static_cast<int>(stride[Y]), MPI_DOUBLE, &plane);
  MPI_Type_create_hvector(static_cast<int>(n[Z]), 1, stride[Z] * Index{sizeof(double)}, plane, &all);
  MPI_Type_free(&plane);
  return parallel::commit(all);
}

// Some lines of a field, which lie `between` apart and have their entries `along` apart.
struct Strip {
  double* start;
  Index length, count, along, between;
};

template <bool ToBatch>
[[gnu::flatten]] void copy_lines(const Strip lines, double* batch) {
  constexpr Index width = Batch::width;
  Index done = 0;
  if (lines.count == width && lines.between == 1) {
    for (; done < lines.length; ++done) {
      double* row = lines.start + done * lines.along;
      // The next batch's rows are too far apart for the processor to foresee.
      constexpr Index line = mesh::Block::line;
      for (Index l = 0; ToBatch && l < width; l += line) prefetch(row + width + l + line - 1);
      for (Index l = 0; l < width; l += Lanes::count)
        ToBatch ? at(row + l).store(batch + done * width + l) : at(batch + done * width + l).store(row + l);
    }
  } else if (lines.count == width && lines.along == 1) {
    done = lines.length / Lanes::count * Lanes::count;
    for (Index l = 0; l < width; l += Lanes::count) {
      for (Index i = 0; i < done; i += Lanes::count) {
        const auto in_field = [&](Index k) { return lines.start + (l + k) * lines.between + i; };
        const auto in_batch = [&](Index k) { return batch + (i + k) * width + l; };
        transpose([&](Index k) { return at(ToBatch ? in_field(k) : in_batch(k)); },
                  [&](Index k, Lanes values) { values.store(ToBatch ? in_batch(k) : in_field(k)); });
      }
    }
  }
  for (Index i = done; i < lines.length; ++i) {
    for (Index l = 0; l < lines.count; ++l) {
      double& entry = lines.start[i * lines.along + l * lines.between];
      (ToBatch ? batch[i * width + l] : entry) = ToBatch ? entry : batch[i * width + l];
    }
  }
}

}  // namespace

Pencils::Pencils(const mesh::Grid& grid) : grid_(grid) {
  const mesh::Decomposition& decomposition = grid.decomposition;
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
    stage.view = {.box = box, .stride = {1, box[X].size(), box[X].size() * box[Y].size() + mesh::Block::line}};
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
  for (int i = 0; i < 2; ++i) buffers_[i] = mesh::Array<double>(needed[i]);
  for (int thread = 0; thread < omp_get_max_threads(); ++thread)
    batches_.emplace_back(2 * Batch::width * std::ranges::max(grid.geometry.cells));
}

Index Pencils::buffer_size(const mesh::Decomposition& decomposition) {
  int moves = 0;
  for (int stage = 1; stage < 4; ++stage) moves += stage_moves(decomposition, stage) ? 1 : 0;
  return std::min(moves, 2) * product(decomposition.largest_block());
}

std::vector<int> Pencils::ranks_along_z() const {
  const auto box_of = [&](int rank) { return stage_box(grid_.decomposition, 2, rank); };
  std::vector<int> ranks;
  for (int rank = 0; rank < grid_.decomposition.ranks(); ++rank)
    if (box_of(rank)[X] == planes().box[X] && volume(box_of(rank)) > 0) ranks.push_back(rank);
  std::ranges::sort(ranks, {}, [&](int rank) { return box_of(rank)[Z].begin; });
  return ranks;
}

void Pencils::round_trip(mesh::Field& field, const Operations& outward, const Operations& homeward,
                         const PlaneFiller& fill) {
  const auto along_z = [&] {
    move(3, true);
    apply(stages_[3].view, Z, outward[Z], homeward[Z]);
    move(3, false);
  };
  round_trip_in_planes(field, outward, along_z, homeward, fill);
}

void Pencils::round_trip_in_planes(mesh::Field& field, const Operations& outward, const std::function<void()>& middle,
                                   const Operations& homeward, const PlaneFiller& fill) {
  for (Stage& stage : stages_)
    stage.view.origin = stage.buffer < 0 ? &field[grid_.block.index(0, 0, 0)] : buffers_[stage.buffer].data();
  // Where a rank has whole planes, each is fetched once for both of its axes.
  const bool has_planes = !stages_[2].moves && stages_[2].view.box[Z].size() >= 4 * Index{omp_get_max_threads()};
  const bool fills_late = has_planes && !stages_[1].moves;
  if (fill && !fills_late) {
#pragma omp parallel for
    for (Index k = 0; k < grid_.block.cells[Z]; ++k) fill(k);
  }
  const auto apply_along_x_and_y = [&](const std::array<Axis, 2>& order, const Operations& operations, bool going_out) {
    if (has_planes)
      return apply_in_planes(stages_[1].view, order, operations, going_out && fills_late ? fill : nullptr);
    apply(stages_[order[0] + 1].view, order[0], operations[order[0]], nullptr);
    move(2, going_out);
    apply(stages_[order[1] + 1].view, order[1], operations[order[1]], nullptr);
  };
  move(1, true);
  apply_along_x_and_y({X, Y}, outward, true);
  middle();
  apply_along_x_and_y({Y, X}, homeward, false);
  move(1, false);
}

void Pencils::move(int stage, bool outward) {
  const Stage& later = stages_[stage];
  if (!later.moves) return;
  const View& from = outward ? stages_[stage - 1].view : later.view;
  const View& to = outward ? later.view : stages_[stage - 1].view;
  const std::vector<Overlap>& sent = outward ? later.previous : later.present;
  const std::vector<Overlap>& received = outward ? later.present : later.previous;
  const parallel::Communicator& ranks = grid_.communicator;
  for (const Overlap& part : received)
    if (part.rank != ranks.rank())
      MPI_Irecv(to.at(corner(part.box)), 1, *part.type, part.rank, tag, ranks.handle(), &requests_.emplace_back());
  for (const Overlap& part : sent)
    if (part.rank != ranks.rank())
      MPI_Isend(from.at(corner(part.box)), 1, *part.type, part.rank, tag, ranks.handle(), &requests_.emplace_back());
  const Box kept = intersection(from.box, to.box);
  if (volume(kept) > 0 && stage < 3) {  // lines along z take that part from where it lies
#pragma omp parallel for
    for (Index k = kept[Z].begin; k < kept[Z].end; ++k)
      for (Index j = kept[Y].begin; j < kept[Y].end; ++j)
        std::copy_n(from.at({kept[X].begin, j, k}), kept[X].size(), to.at({kept[X].begin, j, k}));
  }
  ranks.wait(requests_);
}

void Pencils::apply(const View& view, Axis axis, const Operation& first, const Operation& second) {
  if (!first && !second) return;
  const Range lanes = view.box[across(axis)[0]];
  const Range layers = view.box[across(axis)[1]];
#pragma omp parallel for collapse(2)
  for (Index layer = layers.begin; layer < layers.end; ++layer)
    for (Index lane = lanes.begin; lane < lanes.end; lane += Batch::width)
      apply_to_batch(view, axis, lane, layer, first, second);
}

void Pencils::apply_in_planes(const View& view, const std::array<Axis, 2>& order, const Operations& operations,
                              const PlaneFiller& fill) {
#pragma omp parallel for
  for (Index k = view.box[Z].begin; k < view.box[Z].end; ++k) {
    if (fill) fill(k - view.box[Z].begin);
    for (const Axis axis : order) {
      const Range lanes = view.box[across(axis)[0]];
      for (Index lane = lanes.begin; lane < lanes.end && operations[axis]; lane += Batch::width)
        apply_to_batch(view, axis, lane, k, operations[axis], nullptr);
    }
  }
}

void Pencils::apply_to_batch(const View& view, Axis axis, Index lane, Index layer, const Operation& first,
                             const Operation& second) {
  const Axis lane_axis = across(axis)[0];
  const Index length = view.box[axis].size();
  double* values = batches_[omp_get_thread_num()].data();
  Batch batch{axis, {}, values, values + length * Batch::width};
  batch.first[lane_axis] = lane;
  batch.first[across(axis)[1]] = layer;
  const Index count = std::min(Batch::width, view.box[lane_axis].end - lane);
  const auto copy = [&](auto to_batch) {
    const auto copy_part = [&](const View& holder, Range part) {
      if (part.size() == 0) return;
      Index3 start = batch.first;
      start[axis] = part.begin;
      copy_lines<to_batch>({holder.at(start), part.size(), count, holder.stride[axis], holder.stride[lane_axis]},
                           values + part.begin * Batch::width);
    };
    if (axis != Z || !stages_[3].moves) return copy_part(view, {0, length});
    const Range kept = stages_[2].view.box[Z];
    copy_part(view, {0, kept.begin});
    copy_part(stages_[2].view, kept);
    copy_part(view, {kept.end, length});
  };
  if (count < Batch::width) std::fill_n(values, length * Batch::width, 0.0);
  copy(std::true_type{});
  if (first) first(batch);
  if (second) second(batch);
  copy(std::false_type{});
}

}  // namespace phanes::fft
