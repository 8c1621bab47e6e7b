#pragma once

#include "phanes/config/parameter.hpp"

// The keys that are not a single problem's. Declaring one here is all that makes it known.
namespace phanes::config::keys {

// In the order of their declarations.
inline Parameters& all() {
  static Parameters declared;
  return declared;
}

template <class T>
struct Key : Parameter<T> {
  Key(const Declaration& declaration) : Parameter<T>(declaration) { all().push_back(this); }
};

// Those of a section.
inline Parameters in(std::string_view section) {
  Parameters found = all();
  std::erase_if(found, [=](const AnyParameter* key) { return !key->name.starts_with(std::string(section) + "."); });
  return found;
}

template <class T>
using List = std::vector<T>;
using Path = std::filesystem::path;
using Automatic = std::optional<double>;
using Word = std::string;

inline constexpr Interval redshifts{.least = -0.99, .most = 1e5};
inline constexpr std::string_view boundary_choices = "periodic|reflecting|outflow|inflow";

// clang-format off
inline const Key<double> omega_matter{{.name = "cosmology.omega_matter", .fallback = "0.31", .range = {0, 10, true},
    .help = "All matter today, over the critical density. The defaults are Planck 2018's, and curvature is what is left of 1."}};
inline const Key<double> omega_baryon{{.name = "cosmology.omega_baryon", .fallback = "0.049", .range = {0, 10},
    .help = "The part of that which is gas. 0 gives a run with dark matter alone."}};
inline const Key<double> omega_lambda{{.name = "cosmology.omega_lambda", .fallback = "0.69", .range = {-10, 10},
    .help = "The cosmological constant."}};
inline const Key<double> omega_radiation{{.name = "cosmology.omega_radiation", .fallback = "0", .range = {0, 0.1},
    .help = "Radiation, which counts in the expansion and does not cluster."}};
inline const Key<double> hubble{{.name = "cosmology.hubble", .fallback = "0.677", .range = {0.05, 2},
    .help = "h, the Hubble constant over 100 km/s/Mpc."}};
inline const Key<double> cmb_temperature{{.name = "cosmology.cmb_temperature", .unit = Dimension::temperature,
    .fallback = "2.7255 K", .range = {0, 100}, .help = "Of the microwave background today."}};

inline const Key<List<Index>> cells{{.name = "mesh.cells", .range = {1, 1 << 20},
    .help = "The cells along each side of a cube, or [nx, ny, nz]."}};
inline const Key<List<double>> size{{.name = "mesh.size", .unit = Dimension::length, .range = {1e-10, 1e32},
    .help = "The comoving length of the longest axis, with cubic cells; or three lengths."}};
inline const Key<List<Word>> boundaries_x{{.name = "mesh.boundaries.x", .fallback = "periodic", .choices = boundary_choices,
    .help = "One kind for both sides, or [lower, upper]. An inflow side keeps its initial state. The problem sets the default."}};
inline const Key<List<Word>> boundaries_y{{.name = "mesh.boundaries.y", .fallback = "periodic", .choices = boundary_choices,
    .help = "The same along y."}};
inline const Key<List<Word>> boundaries_z{{.name = "mesh.boundaries.z", .fallback = "periodic", .choices = boundary_choices,
    .help = "The same along z."}};
inline const std::array boundaries{&boundaries_x, &boundaries_y, &boundaries_z};
inline const Key<double> smallest_cell{{.name = "mesh.smallest_cell", .unit = Dimension::length, .range = positive,
    .help = "Makes a ratioed grid, whose cells grow steadily along x from this width."}};

inline const Key<double> start_redshift{{.name = "time.start_redshift", .range = redshifts,
    .help = "Where a run with expansion starts."}};
inline const Key<double> end_redshift{{.name = "time.end_redshift", .range = redshifts,
    .help = "Where a run with expansion ends."}};
inline const Key<double> end{{.name = "time.end", .unit = Dimension::time, .range = non_negative,
    .help = "How long a run without expansion, or a zone, lasts."}};
inline const Key<double> courant{{.name = "time.courant", .fallback = "0.5", .range = {0, 1, true},
    .help = "The part of the Courant, viscous and free-fall times that a step may take."}};
inline const Key<double> max_expansion{{.name = "time.max_expansion", .fallback = "0.02", .range = {1e-9, 1},
    .help = "The largest da/a in a step."}};
inline const Key<Index> max_steps{{.name = "time.max_steps", .range = non_negative,
    .help = "Ends the run, as finished, at this step. 0 writes the initial state."}};
inline const Key<double> stop_density{{.name = "time.stop_density", .unit = Dimension::number_density, .range = positive,
    .help = "Ends the run, as finished, once any cell has this proper density of hydrogen nuclei."}};

inline const Key<Word> source{{.name = "initial_conditions.source", .fallback = "generated", .choices = "generated|enzo",
    .help = "Where a cosmological box comes from."}};
inline const Key<Path> source_directory{{.name = "initial_conditions.directory",
    .help = "The directory with another program's files."}};
inline const Key<Index> seed{{.name = "initial_conditions.seed", .fallback = "1",
    .help = "Chooses the realization. A wave keeps its amplitude and phase at any resolution."}};
inline const Key<double> sigma8{{.name = "initial_conditions.sigma8", .fallback = "0.81", .range = {0, 100},
    .help = "The linear rms density contrast today, in spheres of 8 Mpc/h."}};
inline const Key<double> spectral_index{{.name = "initial_conditions.spectral_index", .fallback = "0.965", .range = {-2, 2},
    .help = "The slope of the primordial power spectrum."}};
inline const Key<Word> spectrum{{.name = "initial_conditions.spectrum", .fallback = "eisenstein_hu", .choices = "eisenstein_hu|bbks",
    .help = "The transfer function."}};
inline const Key<Index> order{{.name = "initial_conditions.order", .fallback = "2", .range = {1, 2},
    .help = "Of Lagrangian perturbation theory. 1 is Zel'dovich's approximation."}};
inline const Key<bool> fixed_amplitudes{{.name = "initial_conditions.fixed_amplitudes", .fallback = "false",
    .help = "Gives every wave its rms amplitude, and only a random phase."}};
inline const Key<bool> invert_phases{{.name = "initial_conditions.invert_phases", .fallback = "false",
    .help = "Turns peaks into troughs, for the second run of a pair."}};
inline const Key<Word> gas{{.name = "initial_conditions.gas", .fallback = "follows_dark_matter", .choices = "follows_dark_matter",
    .help = "How the gas is perturbed."}};
inline const Key<Automatic> temperature{{.name = "initial_conditions.temperature", .unit = Dimension::temperature,
    .fallback = "auto", .range = {0, 1e12, true}, .help = "Of the gas at the start. auto is that of the mean universe."}};
inline const Key<Automatic> electron_fraction{{.name = "initial_conditions.electron_fraction", .fallback = "auto", .range = {0, 1},
    .help = "Electrons, and protons, per hydrogen nucleus. auto is what recombination leaves, or 1e-4 without expansion."}};
inline const Key<Automatic> h2_fraction{{.name = "initial_conditions.h2_fraction", .fallback = "auto", .range = {0, 1},
    .help = "H2's part of the gas's mass. auto is 2e-6, or 0 without expansion."}};

inline const Key<Word> advection{{.name = "hydro.advection", .fallback = "van_leer", .choices = "donor_cell|van_leer|ppa",
    .help = "The interpolation in the transport step: of first, second or third order."}};
inline const Key<double> viscosity{{.name = "hydro.viscosity", .fallback = "2.0", .range = {0, 100},
    .help = "The coefficient of the quadratic artificial viscosity."}};
inline const Key<bool> conserve_energy{{.name = "hydro.conserve_energy", .fallback = "false",
    .help = "Returns the kinetic energy that transport loses as heat. True by default for a blast."}};
inline const Key<double> gamma{{.name = "hydro.gamma", .fallback = "1.6666666666666667", .range = {1, 3, true},
    .help = "The ratio of specific heats."}};
inline const Key<double> mean_weight{{.name = "hydro.mean_weight", .fallback = "0.6", .range = {0, 1000, true},
    .help = "The mass of a particle in hydrogen masses, which turns energy into temperature in a run with no species."}};

inline const Key<bool> gravity{{.name = "gravity.enabled", .fallback = "true",
    .help = "Self-gravity. False by default without expansion."}};

inline const Key<Word> solver{{.name = "chemistry.solver", .fallback = "bdf", .choices = "bdf|rosenbrock|cvode|none",
    .help = "bdf is the paper's and the fastest, rosenbrock controls its error, and cvode is the slow reference. none is an adiabatic run."}};
inline const Key<Index> species{{.name = "chemistry.species", .fallback = "9", .range = {6, 9},
    .help = "9, or 6 to leave out the molecules and their cost."}};
inline const Key<Word> rates{{.name = "chemistry.rates", .fallback = "modern", .choices = "modern|abel97",
    .help = "The set of rate and cooling fits. abel97 is the paper's."}};
inline const Key<Word> coupling{{.name = "chemistry.coupling", .fallback = "coupled", .choices = "coupled|split",
    .help = "coupled subcycles energy and species together. split cools before transport and reacts after it, as the paper does."}};
inline const Key<Automatic> tolerance{{.name = "chemistry.tolerance", .fallback = "auto", .range = {1e-12, 0.5},
    .help = "For bdf the largest change in a subcycle (auto is 0.1). For rosenbrock (0.003) and cvode (1e-8), the relative error of a step."}};
inline const Key<double> hydrogen_fraction{{.name = "chemistry.hydrogen_fraction", .fallback = "0.76", .range = {0.01, 1},
    .help = "By mass. The rest is helium."}};
inline const Key<List<Word>> cooling{{.name = "chemistry.cooling", .fallback = "all",
    .choices = "all|none|excitation|ionization|recombination|bremsstrahlung|compton|h2|h2_formation",
    .help = "The groups of cooling processes that act. Photoheating always does."}};

inline const Key<Word> background{{.name = "radiation.background", .fallback = "none", .choices = "none|hm2012|table|power_law|constant",
    .help = "The uniform ultraviolet light. hm2012 is a fit to Haardt & Madau (2012)."}};
inline const Key<Path> table{{.name = "radiation.table",
    .help = "For table: a TREECOOL file, or one in Haardt & Madau's own layout."}};
inline const Key<double> j21{{.name = "radiation.j21", .range = {0, 1e12},
    .help = "For power_law: the intensity at 13.6 eV, in 1e-21 erg/s/cm^2/Hz/sr."}};
inline const Key<double> slope{{.name = "radiation.slope", .fallback = "1", .range = {-2, 10},
    .help = "For power_law: the intensity falls as the energy to minus this power."}};
inline Key<double> constant_rate(std::string_view name, std::string_view help) {
  return {{.name = name, .unit = Dimension::rate, .fallback = "0 s^-1", .range = {0, 1e3}, .help = help}};
}
inline const std::array constant_rates{
    constant_rate("radiation.rates.k20", "For constant: the ionization of H."),
    constant_rate("radiation.rates.k21", "For constant: the ionization of He."),
    constant_rate("radiation.rates.k22", "For constant: the ionization of He+."),
    constant_rate("radiation.rates.k23", "For constant: the detachment of H-."),
    constant_rate("radiation.rates.k24", "For constant: the ionization of H2."),
    constant_rate("radiation.rates.k25", "For constant: the dissociation of H2+ into H and H+."),
    constant_rate("radiation.rates.k26", "For constant: the dissociation of H2+ into two H+."),
    constant_rate("radiation.rates.k27", "For constant: the dissociation of H2 through the Lyman and Werner bands."),
    constant_rate("radiation.rates.k28", "For constant: the direct dissociation of H2.")};
inline Key<double> heating_rate(std::string_view name, std::string_view help) {
  return {{.name = name, .unit = Dimension::power, .fallback = "0 erg/s", .range = {0, 1e-6}, .help = help}};
}
inline const std::array constant_heating{
    heating_rate("radiation.heating.HI", "For constant: the heating of each H atom."),
    heating_rate("radiation.heating.HeI", "For constant: the heating of each He atom."),
    heating_rate("radiation.heating.HeII", "For constant: the heating of each He+ ion.")};
inline const Key<double> heating_scale{{.name = "radiation.heating_scale", .fallback = "1", .range = {0, 1e6},
    .help = "Multiplies the photoheating."}};
inline const Key<List<List<double>>> lyman_werner{{.name = "radiation.lyman_werner", .fallback = "0", .range = {0, 1e12},
    .help = "The light that dissociates H2, as J21 at 12.87 eV; or a list of [redshift, J21], linear between and constant beyond."}};
inline const Key<List<Word>> self_shielding{{.name = "radiation.self_shielding", .fallback = "[]", .choices = "H2I|HI",
    .help = "The species that shield themselves from the light."}};

inline const Key<Path> directory{{.name = "output.directory", .fallback = "output",
    .help = "Where the run writes. The default is in the working directory."}};
inline const Key<List<double>> output_redshifts{{.name = "output.redshifts", .fallback = "[]", .range = redshifts,
    .help = "Of snapshots, besides the one at the end."}};
inline const Key<List<double>> output_times{{.name = "output.times", .unit = Dimension::time, .fallback = "[]", .range = non_negative,
    .help = "The same without expansion."}};
inline const Key<List<Word>> fields{{.name = "output.fields", .fallback = "all",
    .help = "The fields that snapshots hold, by their names there. velocity is all three components, and dark_matter the particles."}};
inline const Key<Word> precision{{.name = "output.precision", .fallback = "double", .choices = "double|single",
    .help = "Of the numbers in snapshots."}};

inline const Key<List<double>> analysis_redshifts{{.name = "analysis.redshifts", .fallback = "[]", .range = redshifts,
    .help = "Where the products are made. With none, they are made at the end."}};
inline const Key<List<double>> analysis_times{{.name = "analysis.times", .unit = Dimension::time, .fallback = "[]", .range = non_negative,
    .help = "The same without expansion."}};
inline const Key<List<Word>> products{{.name = "analysis.products", .fallback = "[]", .choices = "image",
    .help = "What is made during the run, as by `phanes analyze` but with no snapshot."}};

inline const Key<double> checkpoint_every{{.name = "checkpoint.every", .unit = Dimension::time, .fallback = "30 min", .range = positive,
    .help = "The wall time between checkpoints. One is also written at the end."}};
inline const Key<Index> checkpoint_every_steps{{.name = "checkpoint.every_steps", .range = {.least = 1},
    .help = "Writes a checkpoint at each multiple of this step as well."}};
inline const Key<Index> keep{{.name = "checkpoint.keep", .fallback = "2", .range = {.least = 1},
    .help = "How many of the newest checkpoints stay."}};
inline const Key<double> wall_time{{.name = "checkpoint.wall_time", .unit = Dimension::time, .range = positive,
    .help = "Writes a checkpoint and stops, with exit status 3, before the job has run this long."}};
// clang-format on

}  // namespace phanes::config::keys
