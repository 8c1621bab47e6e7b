#include "phanes/analysis/spectra.hpp"

#include "phanes/analysis/bins.hpp"
#include "phanes/analysis/flux.hpp"
#include "phanes/core/constants.hpp"
#include "phanes/core/errors.hpp"

namespace phanes::analysis {
namespace {

// The means of F and of tau F, where F = exp(-tau), with the depths multiplied by a scale.
std::array<double, 2> flux_moments(const SightLines& lines, double scale, const parallel::Communicator& ranks) {
  Bins bins(2, 1);
  bins.add_in_parallel(lines.depths.size(), [&](Index pixel, Bins& own) {
    const double depth = scale * lines.depths[pixel];
    const double flux = std::exp(-depth);
    own.add(0, flux);
    own.add(1, depth * flux);
  });
  const std::vector<double> sums = bins.totals(ranks);
  const auto count = static_cast<double>(lines.count * lines.pixels);
  return {sums[0] / count, sums[1] / count};
}

// Newton's method on the scale's logarithm, in steps short enough not to leap out of the range that matters. Where
// that fails it bisects.
std::optional<double> scale_for(double wanted, const SightLines& lines, const parallel::Communicator& ranks) {
  constexpr double longest_step = 3;
  double low = -60;
  double high = 60;
  double logarithm = 0;
  for (int attempt = 0; attempt < 100; ++attempt) {
    const auto [flux, slope] = flux_moments(lines, std::exp(logarithm), ranks);
    if (std::abs(flux - wanted) <= 1e-12 * wanted) return std::exp(logarithm);
    (flux > wanted ? low : high) = logarithm;
    logarithm += std::clamp((flux - wanted) / slope, -longest_step, longest_step);
    if (!(logarithm > low && logarithm < high)) logarithm = (low + high) / 2;
  }
  return std::nullopt;
}

void write_along_lines(const io::hdf5::Object& file, const std::string& name, const SightLines& lines,
                       const mesh::Array<double>& values) {
  const io::hdf5::Object dataset = file.create_dataset(name, {lines.count, lines.pixels}, io::hdf5::Type::float64);
  dataset.set("units", "dimensionless");
  dataset.write({lines.own, {0, lines.pixels}}, values.data());
}

void write_datasets(const io::hdf5::Object& file, SightLines lines, const SpectraOptions& options, double mean_flux) {
  write_along_lines(file, "tau", lines, lines.depths);
  const Flux flux(lines, options);
  if (options.resolution > 0 || options.noise > 0) write_along_lines(file, "flux", lines, flux.values());

  const double width = lines.pixel_width / constants::kilometre;
  std::vector<double> velocity;
  std::vector<double> k;
  std::vector<double> bins;
  for (Index i = 0; i < lines.pixels; ++i) velocity.push_back((static_cast<double>(i) + 0.5) * width);
  for (Index mode = 1; mode <= lines.pixels / 2; ++mode)
    k.push_back(2 * constants::pi * static_cast<double>(mode) / (width * static_cast<double>(lines.pixels)));
  for (Index bin = 0; bin < Flux::pdf_bins; ++bin) bins.push_back(static_cast<double>(bin) / (Flux::pdf_bins - 1));
  file.write_whole("velocity", {lines.pixels}, velocity, "km/s");
  file.write_whole("k", {std::ssize(k)}, k, "s/km");
  file.write_whole("flux_power", {std::ssize(k)}, flux.power(mean_flux, file.ranks()), "km/s");
  file.write_whole("flux_bins", {Flux::pdf_bins}, bins, "dimensionless");
  file.write_whole("flux_pdf", {Flux::pdf_bins}, flux.distribution(file.ranks()), "dimensionless");
  file.set("noise_power", square(options.noise / larger(mean_flux, 1e-100)) * width);
}

std::optional<double> wanted_mean_flux(const io::Source& source, const SpectraOptions& options) {
  const double redshift = source.header().redshift;
  if (options.mean_flux_at.contains(redshift)) return options.mean_flux_at.at(redshift);
  if (!options.has_observed_flux) return options.mean_flux;
  const std::optional<double> observed = observed_mean_flux(redshift, options.line);
  if (!observed)
    throw InputError("{} is at z = {:.4g}, and --mean-flux observed is for H I from z = 2 to 5. Give a number.",
                     source.name(), redshift);
  return observed;
}

}  // namespace

std::optional<double> observed_mean_flux(double redshift, Line line) {
  if (line != Line::HI || redshift < 2 || redshift > 5) return std::nullopt;
  return std::exp(0.132 - 0.751 * std::pow((1 + redshift) / 4.5, 2.9));
}

MeanFlux write_spectra(const io::Source& source, const SpectraOptions& options, const io::Output& output) {
  const parallel::Communicator& ranks = source.grid().communicator;
  const std::optional<double> wanted = wanted_mean_flux(source, options);
  SightLines lines(source, options, Flux::grain);
  MeanFlux result{flux_moments(lines, 1, ranks)[0], wanted};
  double mean_flux = result.simulated;
  if (wanted) {
    const std::optional<double> scale = scale_for(*wanted, lines, ranks);
    if (!scale)
      throw InputError("{}: no rescaling gives a mean flux of {}, since too many pixels have no absorbers.",
                       source.name(), *wanted);
    result.depth_scale = *scale;
    for (Index i = 0; i < lines.depths.size(); ++i) lines.depths[i] *= *scale;
    mean_flux = flux_moments(lines, 1, ranks)[0];
  }

  io::hdf5::File file = io::hdf5::File::create(output, ranks);
  file.set("redshift", source.header().redshift);
  file.set("axis", std::string(1, name(options.axis)));
  file.set("stride", options.stride);
  file.set("mean_flux", mean_flux);
  file.set("unscaled_mean_flux", result.simulated);
  file.set("tau_scale", result.depth_scale);
  file.set("line", options.line == Line::HI ? "HI" : "HeII");
  file.set("resolution", options.resolution / constants::kilometre);
  file.set("noise", options.noise);
  if (const auto observed = observed_mean_flux(source.header().redshift, options.line))
    file.set("observed_mean_flux", *observed);
  write_datasets(file, std::move(lines), options, mean_flux);
  file.commit();
  return result;
}

}  // namespace phanes::analysis
