#include <fmt/ranges.h>

#include <fstream>

#include "phanes/analysis/lagrangian.hpp"
#include "phanes/app/commands.hpp"
#include "phanes/core/constants.hpp"
#include "phanes/core/text.hpp"
#include "phanes/ics/zoom_layout.hpp"
#include "phanes/io/integrity.hpp"

namespace phanes::app {
namespace {

namespace keys = config::keys;

constexpr std::string_view heading = "# A zoom on halo";
constexpr double traced_radii = 2;
constexpr Index affordable_cells = Index{1} << 21;  // in a level that adds particles, unless the root has more

void require_free(const io::Path& output) {
  require_output_file(output);
  if (std::string line; std::getline(std::ifstream(output), line) && !line.starts_with(heading))
    throw InputError("--output {} exists, and is not a file that phanes zoom wrote. Remove it, or choose another name.",
                     output.string());
}

// As many levels add particles as stay affordable, and at least one.
int choose_particle_levels(const ics::ZoomLayout::Target& target, const Index3& cells, int levels) {
  const auto is_affordable = [&](int count) {
    return 8 * volume(ics::ZoomLayout::around(target, cells, count, count).boxes.back()) <=
           std::max(affordable_cells, product(cells));
  };
  int count = 1;
  while (count < levels && is_affordable(count + 1)) ++count;
  return count;
}

// An item of mesh.refine for each level.
std::vector<std::string> refinements(const ics::ZoomLayout& layout, const Index3& cells, int particle_levels) {
  std::vector<std::string> items;
  for (const Box& box : layout.boxes) {
    config::Refinement refinement =
        config::refinement_of(box, {cells[X] << items.size(), cells[Y] << items.size(), cells[Z] << items.size()});
    if (std::ssize(items) >= particle_levels) refinement.particles = false;
    items.push_back(config::to_yaml(refinement));
  }
  return items;
}

// The zoom ends where its grids were placed.
std::vector<std::string> changes_for(Input& parent, const io::Header& header, const ics::ZoomLayout& layout,
                                     const std::vector<std::string>& items) {
  std::vector<std::string> changes{fmt::format("{}=[{}]", keys::refine.name, join(items)),
                                   fmt::format("{}={}", keys::end_redshift.name, header.redshift),
                                   fmt::format("{}=", keys::max_steps.name)};
  const auto keep_earlier = [&](const config::AnyParameter& key, std::vector<double> redshifts) {
    std::erase_if(redshifts, [&](double redshift) { return redshift < header.redshift; });
    changes.push_back(redshifts.empty() ? fmt::format("{}=", key.name)
                                        : fmt::format("{}=[{}]", key.name, fmt::join(redshifts, ", ")));
  };
  keep_earlier(keys::output_redshifts, parent.plan.schedule.snapshots);
  keep_earlier(keys::analysis_redshifts, parent.plan.schedule.analyses);
  if (parent.config.peek(keys::mean_flux).items.size() > 1) {  // in the new order of the redshifts
    std::vector<double> fluxes;
    for (const auto& [redshift, flux] : parent.plan.product_options.spectra.mean_flux_at)
      if (redshift >= header.redshift) fluxes.push_back(flux);
    changes.push_back(fmt::format("{}=[{}]", keys::mean_flux.name, fmt::join(fluxes, ", ")));
  }
  if (layout.shift == Index3{}) return changes;
  std::vector<double> shift = parent.config.optional(keys::shift).value_or(std::vector<double>(3));
  for (const Axis axis : all_axes)
    shift[axis] = std::remainder(
        shift[axis] + static_cast<double>(layout.shift[axis]) / static_cast<double>(header.geometry.cells[axis]), 1.0);
  changes.push_back(fmt::format("{}=[{}]", keys::shift.name, fmt::join(shift, ", ")));
  return changes;
}

// Returns the number of levels that add particles too.
std::pair<ics::ZoomLayout, int> lay_out(const io::Source& source, const Plan& parent,
                                        const analysis::Catalogue& catalogue, const analysis::Halo& halo,
                                        const ZoomRequest& request) {
  const mesh::Geometry& root = parent.context.geometry;
  const double radius = analysis::halo_radius(parent.context.cosmology.value(), halo);
  ics::ZoomLayout::Target target{
      halo.centre, {radius / root.spacing(X), radius / root.spacing(Y), radius / root.spacing(Z)}, {}};
  if (const int kept = parent.context.particle_levels; kept > 0) {
    if (request.levels < kept || request.particle_levels.value_or(kept) != kept)
      throw InputError(
          "{} is of a zoom, whose {} level(s) with particles stay as they are. To change them, start from the run "
          "before it.",
          source.name(), kept);
    std::vector<mesh::Geometry> grids = parent.grids();
    grids.resize(kept + 1);
    const ics::ZoomLayout layout = ics::ZoomLayout::within(grids, target, request.levels);
    if (std::ssize(layout.boxes) < request.levels)
      throw InputError("Halo {} of {} is not well inside its level {}. Start from the run before this zoom.",
                       halo.number, source.name(), kept);
    return {layout, kept};
  }
  target.origin = analysis::lagrangian_box(source, catalogue, halo, traced_radii * radius);
  const int particle_levels =
      request.particle_levels.value_or(choose_particle_levels(target, root.cells, request.levels));
  return {ics::ZoomLayout::around(target, root.cells, request.levels, particle_levels), particle_levels};
}

}  // namespace

void zoom(const ZoomRequest& request, const Session& session) {
  if (request.particle_levels > request.levels)
    throw InputError("--particle-levels is {}, which is more than --levels, {}.", *request.particle_levels,
                     request.levels);
  session.ranks.on_root([&] { require_free(request.output); });
  const analysis::Product& halos = analysis::find_product("halos");
  io::verify_file(request.snapshot, session.ranks);
  const std::unique_ptr<io::Snapshot> source = open_snapshot(request.snapshot, halos, session.ranks);
  if (!source) return;
  if (const std::string lack = halos.lack(analysis::AvailableData::of(*source), {}); !lack.empty())
    throw InputError("{}: a zoom needs {}.", request.snapshot.string(), lack);
  Input parent = parameters_of(*source);
  if (!parent.plan.initial_state.zooms)
    throw InputError(
        "{}: a zoom needs generated initial conditions with a particle for each cell, since it adds finer modes to the "
        "same seed.",
        request.snapshot.string());

  const io::Header& header = source->header();
  if (header.converted_mass > 0)
    throw InputError("{}: some of its particles were gas, and cannot be traced back. Use a run without {}.",
                     request.snapshot.string(), keys::remove_dense_gas.name);
  const analysis::Catalogue catalogue(*source, request.halos);
  const analysis::Halo halo = catalogue.halo(request.halo);
  const auto [layout, particle_levels] = lay_out(*source, parent.plan, catalogue, halo, request);
  const std::vector<std::string> items = refinements(layout, header.geometry.cells, particle_levels);
  const Input child = parameters_of(*source, changes_for(parent, header, layout, items));

  Vec3 place;
  for (const Axis axis : all_axes)
    place[axis] = particles::wrap(halo.centre[axis] + static_cast<double>(layout.shift[axis]),
                                  static_cast<double>(header.geometry.cells[axis])) *
                  header.geometry.spacing(axis) / header.code_length();
  const std::string about = fmt::format(
      "At z = {:.4g} it had {} particles and {:.3g} Msun of dark matter. Here it will lie near {:.5g} Mpc/h.",
      header.redshift, halo.particles, halo.mass / constants::solar_mass, fmt::join(place, ", "));
  std::string text = child.config.to_yaml(
      keys::directory,
      config::to_yaml({.kind = config::Value::scalar, .text = request.output.stem().string() + "_output"}));
  const std::string one_line = " " + child.config.written(keys::refine);
  text.replace(text.find(one_line), one_line.size(), "\n    - " + join(items, "\n    - "));
  source->grid().communicator.on_root([&] {
    io::Output(request.output)
        .write(fmt::format("{} {} of {}.\n# {}\n{}", heading, halo.number, request.snapshot.filename().string(), about,
                           text));
  });
  session.console.say(fmt::format("Halo {}: {}\nWrote {}. See what it will need with: phanes check {}", halo.number,
                                  about, request.output.string(), request.output.string()));
}

}  // namespace phanes::app
