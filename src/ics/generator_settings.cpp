#include "phanes/ics/generator_settings.hpp"

#include "phanes/core/constants.hpp"
#include "phanes/core/step.hpp"
#include "phanes/ics/lumps.hpp"
#include "phanes/ics/spectrum_checks.hpp"

namespace phanes::ics {
namespace {

bool is_same_redshift(double a, double b) { return std::abs((1 + a) / (1 + b) - 1) < 1e-3; }

double lowest_k(const Context& context) {
  return 2 * constants::pi * constants::megaparsec /
         (context.cosmology.value().hubble * std::ranges::max(context.geometry.size));
}

// With A_s, this key is not read unless it is given.
std::optional<double> sigma8_of(Config& config) {
  if (!config.has(keys::primordial_amplitude)) return config[keys::sigma8];
  if (config.has(keys::sigma8) && config[keys::sigma8])
    config.refuse(keys::sigma8, "{} sets the amplitude too. Leave one of them out", keys::primordial_amplitude.name);
  return std::nullopt;
}

io::SpectrumTable read_file(Config& config, const Context& context, const std::filesystem::path& path) {
  io::SpectrumTable file =
      io::to_spectrum(config::Table::parse(config.read_table(keys::spectrum, path), path.string()));
  if (context.is_fresh) check_shape(config, context.cosmology.value(), file);
  if (file.k.back() < highest_k(context))
    config.refuse(keys::spectrum, "it ends at k = {:.4g} h/Mpc, and this grid has modes up to {:.4g} h/Mpc",
                  file.k.back(), highest_k(context));
  if (file.k.front() > lowest_k(context))
    config.refuse(keys::spectrum, "it begins at k = {:.4g} h/Mpc, and this box has modes down to {:.4g} h/Mpc",
                  file.k.front(), lowest_k(context));
  if (sigma8_of(config) && (file.k.front() > 0.01 || file.k.back() < 1))
    config.refuse(keys::spectrum, "to be scaled to {} it must span k = 0.01 to 1 h/Mpc, not {:.4g} to {:.4g}",
                  keys::sigma8.name, file.k.front(), file.k.back());
  if (file.redshift) config.set_default(keys::spectrum_redshift, fmt::format("{}", *file.redshift));
  const double redshift = config[keys::spectrum_redshift];
  if (file.redshift && !is_same_redshift(*file.redshift, redshift))
    config.refuse(keys::spectrum_redshift, "the header of {} says {}", path.string(), *file.redshift);
  file.redshift = redshift;
  if (context.is_fresh && !file.power.empty() && !sigma8_of(config))
    check_amplitude(config, context.cosmology.value(), file);
  return file;
}

Spectrum normalized(Config& config, const Spectrum& shape) {
  const std::optional<double> sigma8 = config[keys::sigma8];
  if (!sigma8) config.refuse(keys::sigma8, "only a file of the matter's power has an amplitude of its own");
  return shape.with_sigma8(*sigma8);
}

Spectrum from_primordial_amplitude(Config& config, const Cosmology& cosmology, const io::SpectrumTable& file,
                                   std::vector<std::string>& notes) {
  constexpr double usual_amplitude = 2.1e-9;
  const double amplitude = config[keys::primordial_amplitude];
  const double redshift = file.redshift.value();
  const Spectrum then(file.k, file.matter_power(config[keys::spectral_index], cosmology.baryon_fraction(), amplitude,
                                                cosmology.hubble));
  const double today = then.sigma(8) / cosmology.growth(scale_factor(redshift)).factor;
  const bool has_sigma8 = file.k.front() <= 0.05 && file.k.back() >= 0.3;
  if (const double usual = today * std::sqrt(usual_amplitude / amplitude); has_sigma8 && !(usual > 0.2 && usual < 3))
    config.refuse(keys::primordial_amplitude,
                  "the transfer file, taken to be at z = {:g}, gives sigma8 = {:.3g} today. Set {} to the file's "
                  "redshift, and check that it is normalized as CAMB's or CLASS's are",
                  redshift, today, keys::spectrum_redshift.name);
  if (has_sigma8 && !(today > 0.2 && today < 3))
    config.warn(config.about(keys::primordial_amplitude, "the universe's is near 2.1e-9"));
  warn_of_missing_radiation(config, cosmology, redshift);
  if (has_sigma8) notes.push_back(fmt::format("A_s gives sigma8 = {:.4g} at z = 0.", today));
  return then.with_sigma8(today);
}

Spectrum spectrum_of(Config& config, const Cosmology& cosmology, const io::SpectrumTable& file,
                     std::vector<std::string>& notes) {
  if (config.has(keys::primordial_amplitude)) return from_primordial_amplitude(config, cosmology, file, notes);
  if (file.power.empty())
    return normalized(config, {file.k, file.matter_power(config[keys::spectral_index], cosmology.baryon_fraction())});
  config.idle({&keys::spectral_index}, "a file of the matter's power has its own slope");
  const Spectrum spectrum(file.k, file.power);
  const double redshift = file.redshift.value();
  const double today =
      config[keys::sigma8].value_or(spectrum.sigma(8) / cosmology.growth(scale_factor(redshift)).factor);
  notes.push_back(fmt::format("The spectrum's file has sigma8 = {:.4g} at z = {:g}. The run's is {:.4g} at z = 0.",
                              spectrum.sigma(8), redshift, today));
  return spectrum.with_sigma8(today);
}

std::optional<TwoFluids> read_two_fluids(Config& config, const Context& context,
                                         const std::optional<io::SpectrumTable>& file,
                                         std::vector<std::string>& notes) {
  const Cosmology& cosmology = context.cosmology.value();
  if (cosmology.omega_baryon == 0) {
    config.idle({&keys::gas, &keys::streaming_velocity}, "there is no gas");
    return std::nullopt;
  }
  if (config[keys::gas] != "two_fluid") {
    if (config[keys::streaming_velocity] != 0)
      config.refuse(keys::streaming_velocity, "that needs {}: two_fluid", keys::gas.name);
    return std::nullopt;
  }
  if (cosmology.omega_baryon == cosmology.omega_matter) config.refuse(keys::gas, "there is no dark matter");
  if (cosmology.cmb_temperature == 0) config.refuse(keys::gas, "with no CMB, there was no recombination to start from");
  if (context.redshift > TwoFluids::recombination)
    config.refuse(keys::gas, "the two fluids part at z = {}, and the run starts before that", TwoFluids::recombination);
  if (highest_k(context) > 1e6)
    config.refuse(keys::gas, "it serves modes up to k = 1e6 h/Mpc, and this grid has {:.3g}", highest_k(context));
  TwoFluids fluids{cosmology, config[keys::streaming_velocity], file ? file->redshift : std::nullopt};
  if (file && !file->dark.empty() && is_same_redshift(file->redshift.value(), context.redshift)) {
    fluids.transfers = file;
    notes.emplace_back("The gas takes the baryon columns of the spectrum's file.");
  } else if (lowest_k(context) < 0.2) {
    config.warn(config.about(keys::gas,
                             "modes longer than 30 Mpc/h were not smooth at recombination, as this takes them "
                             "to be. A transfer file at the starting redshift has them right"));
  }
  return fluids;
}

Vec3 read_shift(Config& config) {
  const std::vector<double> shift = config.optional(keys::shift).value_or(std::vector<double>(3));
  if (shift.size() != 3) config.refuse(keys::shift, "give a list of 3");
  return {shift[X], shift[Y], shift[Z]};
}

// The amplitude is that of the cold spectrum, so that long modes are the same for any mass.
Spectrum with_warm_matter(Config& config, const Cosmology& cosmology, const Spectrum& cold) {
  config.idle({&keys::warm_mass}, "there is no dark matter");
  if (!config.has(keys::warm_mass) || cosmology.omega_baryon == cosmology.omega_matter) return cold;
  return cold.with_warm_matter(cosmology, config[keys::warm_mass]);
}

// One number is for the longest axis of the mesh, and the others keep their proportions.
std::optional<Index3> read_lattice(Config& config, const Context& context) {
  config.idle({&keys::particles}, "there is no dark matter");
  const Cosmology& cosmology = context.cosmology.value();
  if (!config.has(keys::particles) || cosmology.omega_baryon == cosmology.omega_matter) return std::nullopt;
  const std::vector<Index> given = config[keys::particles];
  if (given.size() != 1 && given.size() != 3) config.refuse(keys::particles, "give one value, or a list of 3");
  const Index3& cells = context.geometry.cells;
  const Index longest = std::ranges::max(cells);
  Index3 lattice;
  for (const Axis axis : all_axes) {
    lattice[axis] = given.size() == 3 ? given[axis] : given[0] * cells[axis] / longest;
    if (given.size() == 1 && (lattice[axis] * longest != given[0] * cells[axis] || lattice[axis] < 2))
      config.refuse(keys::particles, "that leaves no whole number above 1 along {}. Give a list of 3", name(axis));
  }
  if (product(lattice) > Index{1} << 50) config.refuse(keys::particles, "no machine has the memory for that");
  if (lattice == cells) return std::nullopt;
  if (context.particle_levels > 0)
    config.refuse(keys::particles,
                  "the levels of {} add particles, so the root needs one for each cell. Leave this out, or give the "
                  "first level particles: false",
                  keys::refine.name);
  if (cosmology.omega_baryon > 0 && is_lumpy(lattice, cells))
    config.warn(config.about(keys::particles, fmt::format("that is {}", lumps)));
  return lattice;
}

}  // namespace

Generator read_generator(Config& config, const Context& context, std::vector<std::string>& notes) {
  const Cosmology& cosmology = context.cosmology.value();
  const std::optional<Index3> lattice = read_lattice(config, context);
  const Context finest = with_modes_of(lattice, context);
  const config::ChoiceOrPath chosen = config[keys::spectrum];
  std::optional<io::SpectrumTable> file;
  if (chosen.choice.empty()) file = read_file(config, finest, chosen.path);
  if (config.has(keys::primordial_amplitude) && (!file || !file->power.empty()))
    config.refuse(keys::primordial_amplitude, "that needs a file of transfer functions as {}. {}", keys::spectrum.name,
                  file ? "For a file of the power, sigma8: auto keeps its amplitude" : "A fit takes sigma8");
  config.idle({&keys::spectrum_redshift}, "the spectrum is not a file's");
  config.idle({&keys::widest_grid}, "no nested grid adds modes");
  if (sigma8_of(config) > 3.0) config.warn(config.about(keys::sigma8, "the universe's is near 0.8"));
  if (sigma8_of(config) == 0.0)
    config.idle_unless_default({&keys::seed, &keys::fixed_amplitudes, &keys::invert_phases, &keys::order},
                               "sigma8 is 0");
  const Transfer formula = chosen.choice == "bbks" ? bbks(cosmology) : eisenstein_hu(cosmology);
  const Spectrum cold = file ? spectrum_of(config, cosmology, *file, notes)
                             : normalized(config, Spectrum::of(formula, config[keys::spectral_index]));
  return {.spectrum = with_warm_matter(config, cosmology, cold),
          .realization = {config[keys::seed], config[keys::fixed_amplitudes], config[keys::invert_phases],
                          read_shift(config)},
          .order = static_cast<int>(config[keys::order]),
          .two_fluids = read_two_fluids(config, finest, file, notes),
          .widest_grid = context.particle_levels > 0 ? config[keys::widest_grid] : 0,
          .lattice = lattice};
}

}  // namespace phanes::ics
