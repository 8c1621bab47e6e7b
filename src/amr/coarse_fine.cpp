#include "phanes/amr/coarse_fine.hpp"

#include <omp.h>

#include "phanes/amr/conservation.hpp"
#include "phanes/amr/prolongation.hpp"

namespace phanes::amr {
namespace {

// A rank's cells, with the ghost cells beyond the grid's edges, which no other rank has.
Box known_to(const mesh::Grid& grid, int rank) {
  Box box = grid.decomposition.box(rank);
  for (const Axis axis : all_axes) {
    if (grid.geometry.is_periodic(axis) || grid.geometry.is_flat(axis)) continue;
    if (box[axis].begin == 0) box[axis].begin -= CoarseFineFill::depth;
    if (box[axis].end == grid.geometry.cells[axis]) box[axis].end += CoarseFineFill::depth;
  }
  return box;
}

}  // namespace

CoarseFineFill::CoarseFineFill(mesh::Level& parent, mesh::Level& child)
    : parent_(parent),
      child_(child),
      pair_(parent.grid, child.grid),
      block_(pair_.under(child.block().box), parent.geometry().cells, depth),
      transfer_(
          parent.communicator(), [&](int rank) { return known_to(parent.grid, rank); },
          [&](int rank) {
            const Box own = pair_.child_box(rank);
            return volume(own) == 0 ? own : grown(pair_.under(own), block_.ghosts);
          },
          periods(parent.geometry())) {
  const std::vector<mesh::Field*> coarse = parent.gas.fields();
  for (mesh::Field* fine : child.gas.fields())
    fields_.push_back({coarse[fields_.size()], fine, mesh::Field(block_),
                       fine->info.is_changed_by_sources() ? mesh::Field(block_) : mesh::Field(), mesh::Field(),
                       mesh::Field(block_)});
  for (int thread = 0; thread < omp_get_max_threads(); ++thread) interpolated_.emplace_back(block_);
  if (child.contents.gravity)
    for (mesh::Field* copy : {&start_potential_, &end_potential_, &potential_}) *copy = mesh::Field(block_);
}

void CoarseFineFill::copy(mesh::Field& from, mesh::Field& to) {
  transfer_.copy(std::array{mesh::view(parent_.block(), from.data())}, std::array{mesh::view(block_, to.data())});
}

void CoarseFineFill::copy(const Selection& selection, mesh::Field Copies::*moment) {
  std::vector<View<double>> originals;
  std::vector<View<double>> copies;
  for (Copies& field : fields_) {
    if (selection && !selection(field.child->info)) continue;
    originals.push_back(mesh::view(parent_.block(), field.parent->data()));
    copies.push_back(mesh::view(block_, (field.*moment).data()));
  }
  if (!copies.empty()) transfer_.copy(originals, copies);
}

void CoarseFineFill::copy_after_sources() {
  copy(&mesh::FieldInfo::is_changed_by_sources, &Copies::after_sources);
  copy(std::not_fn(&mesh::FieldInfo::is_read_by_sources), &Copies::start);
}

// Until the true end is copied, this stands for it. That is exact for a child that takes a single step.
void CoarseFineFill::copy_after_transport() {
  copy(&mesh::FieldInfo::is_read_by_sources, &Copies::end);
  for (Copies& field : fields_) {
    if (!field.child->info.is_changed_by_sources()) continue;
    if (field.after_transport.empty()) field.after_transport = mesh::Field(block_);
    std::copy_n(field.end.data(), field.end.size(), field.after_transport.data());
  }
}

void CoarseFineFill::interpolate_dark_density() {
  copy(parent_.dark_density, potential_);  // which the next fill of the potential sets anew
  prolong_limited(coarse_view(potential_.data()), std::nullopt, child_.block().box,
                  mesh::view(child_.block(), child_.dark_density.data()));
}

void CoarseFineFill::interpolate_gas(bool everywhere) {
  copy({}, &Copies::start);
  fill({}, 0, 0, everywhere ? everything : all_layers);
}

void CoarseFineFill::interpolate_gas_conservatively() {
  copy({}, &Copies::start);
  if (!child_.grid.is_held()) return;
  std::vector<View<const double>> coarse;
  for (const Copies& field : fields_) coarse.push_back(coarse_view(field.start.data()));
#pragma omp parallel for schedule(dynamic)
  for (std::size_t i = 0; i < fields_.size(); ++i) {
    mesh::Field& fine = *fields_[i].child;
    Box cells = child_.block().box;
    if (const auto axis = fine.info.face; axis && !child_.block().is_flat(*axis)) ++cells[*axis].end;
    prolong_limited(coarse[i], fine.info.face, cells, mesh::view(child_.block(), fine.data()));
  }
  conserve_after_prolongation(coarse, child_);
}

const double* CoarseFineFill::Copies::at(double elapsed, double source_share, double* out) {
  const bool has_sources = source_share != 0 && child->info.is_changed_by_sources();
  const double* before = start.data();
  if (elapsed == 0 && !has_sources) return before;
  const double* after = elapsed == 0 ? before : end.data();
  const Index size = start.size();
  for (Index n = 0; n < size; ++n) out[n] = (1 - elapsed) * before[n] + elapsed * after[n];
  if (!has_sources) return out;
  const double* from = source_share > 0 ? before : end.data();
  const double* to = source_share > 0 ? after_sources.data() : after_transport.data();
  const double share = std::abs(source_share);
  if (child->info.role == mesh::FieldInfo::energy) {  // the change is a factor, so that the energy stays positive
    for (Index n = 0; n < size; ++n) out[n] *= (1 - share) + share * to[n] / (from[n] > 0 ? from[n] : 1);
  } else {
    for (Index n = 0; n < size; ++n) out[n] += share * (to[n] - from[n]);
  }
  return out;
}

// The cells beyond each nested side of the block, and some layers within.
std::vector<Box> CoarseFineFill::ghost_boxes(std::optional<Axis> face, Index inward, Index layers) const {
  const mesh::Block& block = child_.block();
  std::vector<Box> boxes;
  Box rest = block.box;
  for (const Axis axis : {Y, Z}) {
    const Index above = face == axis ? layers + 1 : layers;  // the last ghost cell has an upper face too
    rest[axis] = {rest[axis].begin - std::min(layers, block.ghosts[axis]),
                  rest[axis].end + std::min(above, block.ghosts[axis])};
  }
  rest[X] = {block.box[X].begin - block.indent, block.box[X].end + block.indent};  // the padding makes whole vectors
  for (const Axis axis : {Z, Y, X}) {
    if (mesh::is_interface(child_.grid, axis, mesh::lower)) {
      boxes.push_back(rest);
      boxes.back()[axis].end = rest[axis].begin = inward + (face == axis ? 1 : 0);
    }
    if (mesh::is_interface(child_.grid, axis, mesh::upper)) {
      boxes.push_back(rest);
      boxes.back()[axis].begin = rest[axis].end = block.box[axis].end - inward;
    }
  }
  return boxes;
}

// A view of copied coarse values, with indices that count from the child's corner.
View<const double> CoarseFineFill::coarse_view(const double* values) const {
  return {values + block_.index(0, 0, 0), corner(coarsened(child_.block().box)), block_.next()};
}

void CoarseFineFill::fill(const Selection& selection, double elapsed, double source_share, Index layers) {
  const mesh::Block& block = child_.block();
#pragma omp parallel for schedule(dynamic)
  for (Copies& field : fields_) {
    const mesh::FieldInfo& info = field.child->info;
    if (selection && !selection(info)) continue;
    const std::vector<Box> boxes =
        layers == everything ? std::vector{grown(block.box, block.ghosts)} : ghost_boxes(info.face, 0, layers);
    if (boxes.empty()) continue;
    const View<const double> coarse =
        coarse_view(field.at(elapsed, source_share, interpolated_[omp_get_thread_num()].data()));
    for (const Box& box : boxes) prolong_limited(coarse, info.face, box, mesh::view(block, field.child->data()));
  }
}

void CoarseFineFill::fill_potential(double elapsed) {
  const double* start = start_potential_.data();
  const double* end = elapsed == 0 ? start : end_potential_.data();
  for (Index size = block_.size, n = 0; n < size; ++n) potential_[n] = (1 - elapsed) * start[n] + elapsed * end[n];
  const std::vector<Box> boxes =
      ghost_boxes(std::nullopt, 1, child_.sharpened.empty() ? 2 : 3);  // the filter reads one more
#pragma omp parallel for schedule(dynamic)
  for (std::size_t i = 0; i < boxes.size(); ++i)  // NOLINT(modernize-loop-convert): OpenMP needs the index
    prolong_smoothly(coarse_view(potential_.data()), boxes[i], mesh::view(child_.block(), child_.potential.data()));
}

}  // namespace phanes::amr
