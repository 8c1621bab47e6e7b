#include "phanes/analysis/products.hpp"

#include <algorithm>

#include "phanes/analysis/halos.hpp"
#include "phanes/analysis/phase.hpp"
#include "phanes/analysis/profile.hpp"
#include "phanes/analysis/sight_lines.hpp"
#include "phanes/analysis/spectra.hpp"
#include "phanes/core/text.hpp"

namespace phanes::analysis {
namespace {

using io::Output;
using io::Source;

std::string lack_of_fields(const AvailableData& data, std::vector<std::string> fields) {
  std::erase_if(fields, [&](const std::string& field) { return data.has(field); });
  if (fields.empty()) return {};
  return fmt::format("the field{} {}. It has {}", fields.size() > 1 ? "s" : "", join(fields),
                     data.fields.empty() ? "none" : join(data.fields));
}

std::string lack_of_matter(const AvailableData& data) {
  return data.has("density") || data.has("dark_matter_density") ? "" : "the gas density or the dark matter";
}

bool repeats_along(const AvailableData& data, Axis axis) {
  const mesh::Geometry& geometry = data.geometry;
  return data.expands && geometry.is_periodic(axis) && !geometry.is_flat(axis) && !geometry.is_stretched();
}

std::string lack_of_box(const AvailableData& data) {
  return std::ranges::all_of(all_axes, [&](Axis axis) { return repeats_along(data, axis); })
             ? ""
             : "an expanding box that is periodic in three dimensions";
}

std::string lack_for_power(const AvailableData& data, const Options& /*options*/) {
  return lack_of_box(data).empty() ? lack_of_matter(data) : lack_of_box(data);
}

std::string lack_for_halos(const AvailableData& data, const Options& /*options*/) {
  return data.has("dark_matter_density") ? lack_of_box(data) : "dark matter";
}

std::string lack_for_spectra(const AvailableData& data, const Options& options) {
  const Axis axis = options.spectra.axis;
  if (!repeats_along(data, axis)) return fmt::format("an expanding box that is periodic along {}", name(axis));
  return lack_of_fields(data,
                        {"density", "temperature", absorber_field(options.spectra.line), io::velocity_field(axis)});
}

std::string lack_for_phase(const AvailableData& data, const Options& /*options*/) {
  return lack_of_fields(data, {"density", "temperature"});
}

std::string lack_for_profile(const AvailableData& data, const Options& options) {
  return options.profile.halo ? lack_for_halos(data, options) : lack_of_matter(data);
}

std::string lack_for_image(const AvailableData& data, const Options& options) {
  return lack_of_fields(data, options.image.fields);
}

std::string power(ProductInputs& inputs, const Output& output) {
  write_power(inputs.source, inputs.linear_power, output);
  return inputs.linear_power ? "" : "The spectrum of the initial conditions is not known, so the column linear is nan.";
}

std::string halos(ProductInputs& inputs, const Output& output) {
  const Catalogue& catalogue = inputs.catalogue();
  catalogue.write(output, inputs.linear_power);
  if (catalogue.size() == 0) return fmt::format("No group has {} particles.", inputs.options.halos.min_particles);
  return fmt::format("{} halo{}; the heaviest has {} particles.", catalogue.size(), catalogue.size() > 1 ? "s" : "",
                     catalogue.halo(0).particles);
}

std::string spectra(ProductInputs& inputs, const Output& output) {
  const Source& source = inputs.source;
  const Options& options = inputs.options;
  const MeanFlux flux = write_spectra(source, options.spectra, output);
  const auto observed = observed_mean_flux(source.header().redshift, options.spectra.line);
  return fmt::format("Mean flux {:.4g}; {}.{}", flux.simulated,
                     observed ? fmt::format("observed {:.4g} (Becker et al. 2013)", *observed)
                              : "the observed one is given for H I from z = 2 to 5",
                     flux.wanted ? fmt::format(" The depths were multiplied by {:.4g} to make it {:.4g}.",
                                               flux.depth_scale, *flux.wanted)
                                 : "");
}

std::string phase(ProductInputs& inputs, const Output& output) {
  return fmt::format("Power law of the ridge: {}.",
                     write_phase(inputs.source, inputs.options.phase, output, inputs.render).describe("T0"));
}

std::string profile(ProductInputs& inputs, const Output& output) {
  const Source& source = inputs.source;
  const ProfileOptions& options = inputs.options.profile;
  const bool seeks_halo = options.centre.empty() && !options.at_densest &&
                          lack_for_halos(AvailableData::of(source), inputs.options).empty();
  const ProfileRegion region = choose_region(source, options, seeks_halo ? &inputs.catalogue() : nullptr);
  write_profile(source, region, options.shells_per_decade, output);
  const double unit = source.header().code_length();
  return fmt::format("It is about {}, at {:.6g}, {:.6g}, {:.6g} {}.", region.name, region.centre[X] / unit,
                     region.centre[Y] / unit, region.centre[Z] / unit, source.header().cosmology ? "Mpc/h" : "cm");
}

std::string image(ProductInputs& inputs, const Output& output) {
  write_image(inputs.source, inputs.options.image, output, inputs.render);
  return {};
}

}  // namespace

AvailableData AvailableData::of(const Source& source) {
  return {source.header().geometry, source.header().cosmology.has_value(), source.field_names()};
}

const std::vector<Product>& all_products() {
  static const std::vector<Product> products{
      {"power", {".csv"}, "Power spectra of the gas and the dark matter, as CSV", 5, 0, lack_for_power, power},
      {"halos", {".csv"}, "Friends-of-friends halos with their masses and gas, as CSV", 1, 9, lack_for_halos, halos},
      {"spectra", {".h5"}, "Lyman-alpha spectra and their flux power, as HDF5", 6, 0, lack_for_spectra, spectra},
      {"phase", {".png", ".h5"}, "The gas by density and temperature, as PNG or HDF5", 3, 0, lack_for_phase, phase},
      {"profile", {".csv"}, "Radial profiles about a halo or a point, as CSV", 1, 9, lack_for_profile, profile},
      {"image", {".png"}, "A slice or projection of any field, as PNG or HDF5", 2, 0, lack_for_image, image}};
  return products;
}

const Product& find_product(std::string_view name) { return *std::ranges::find(all_products(), name, &Product::name); }

}  // namespace phanes::analysis
