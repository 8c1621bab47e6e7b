#include "phanes/hydro/ghost_fill.hpp"

namespace phanes::hydro {
namespace {

// The sources leave the density as it was, so it comes in full for the transport too. They read a velocity far only
// along its own axis.
Index depth_for_sources(const mesh::FieldInfo& info, Axis axis, Scheme scheme, Index all) {
  if (info.role == mesh::FieldInfo::density || info.face == axis) return all;
  if (scheme == Scheme::second_order) return 1;
  return info.face ? 0 : all;
}

// The mass fluxes of later sweeps need the velocities in all layers. A scalar has no say in those.
Index depth_for_transport(const mesh::FieldInfo& info, Index all) {
  return info.role == mesh::FieldInfo::density ? 0 : info.is_scalar() ? all - 1 : all;
}

}  // namespace

GhostFill::GhostFill(mesh::Level& level, mesh::GhostExchange& exchange, Scheme scheme, bool only_for_own_step)
    : exchange_(exchange) {
  const Index all = level.grid.ghost_depth();
  for (mesh::Field* field : level.gas.fields()) {
    Index3 for_sources{all, all, all};
    for (const Axis axis : all_axes)
      if (only_for_own_step) for_sources[axis] = depth_for_sources(field->info, axis, scheme, all);
    if (field->info.is_read_by_sources()) for_sources_.push_back({field, for_sources});
    const Index depth = only_for_own_step ? depth_for_transport(field->info, all) : all;
    for_transport_.push_back({field, {depth, depth, depth}});
  }
}

void GhostFill::before_sources() { exchange_.fill(for_sources_); }

void GhostFill::before_transport() {
  advected_.clear();
  std::ranges::copy_if(for_transport_, std::back_inserter(advected_),
                       [](const mesh::GhostLayers& layers) { return layers.field->info.advected; });
  exchange_.fill(advected_);
}

}  // namespace phanes::hydro
