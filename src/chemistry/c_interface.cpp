#include <algorithm>
#include <bit>
#include <cstdio>

#include "phanes/chemistry.h"
#include "phanes/chemistry/coefficients.hpp"
#include "phanes/chemistry/zone.hpp"
#include "phanes/core/errors.hpp"

using namespace phanes;
using namespace phanes::chemistry;

struct PhanesSolver : ExtendedSolver {};

namespace {

ExtendedSettings from_c(const PhanesSettings& given, const PhanesExtendedSettings& more) {
  if (given.species != 6 && given.species != 9 && given.species != 12)
    throw InputError("species is {}, and must be 6, 9 or 12.", given.species);
  if (more.shielding_fit != 2011 && more.shielding_fit != 2019)
    throw InputError("shielding_fit is {}, and must be 2011 or 2019.", more.shielding_fit);
  // C allows any int in an enum, and one above 255 would wrap round to a valid choice.
  const auto choice = [](const auto& value) { return std::min(std::bit_cast<unsigned>(value), 255U); };
  Settings settings{.method = static_cast<Method>(choice(given.method)),
                    .tolerance = given.tolerance,
                    .rates = static_cast<RateSet>(choice(given.rates)),
                    .molecules = given.species > 6,
                    .hydrogen_fraction = given.hydrogen_fraction,
                    .gamma = given.gamma,
                    .shield_h2 = given.shield_h2 != 0,
                    .shield_hi = given.shield_hi != 0};
  for (std::size_t group = 0; group < settings.cooling.size(); ++group)
    settings.cooling[group] = (given.cooling >> group & 1U) != 0;
  return {settings,
          given.species == 12,
          more.deuterium_ratio,
          more.hd_cooling != 0,
          more.shielding_fit == 2019 ? ShieldingFit::of_2019 : ShieldingFit::of_2011,
          more.shielding_length};
}

Radiation from_c(const PhanesRadiation* given) {
  if (given == nullptr) return {};
  return {std::to_array(given->rates), std::to_array(given->heating), given->cmb_temperature};
}

Zone from_c(const PhanesZone& given, const ExtendedSettings& settings) {
  const auto mode = std::bit_cast<unsigned>(given.mode);
  if (mode > PHANES_FREE_FALL) throw InputError("mode is {}, and must be isochoric, isobaric or free fall.", mode);
  Zone zone{.mode = std::array{Zone::Mode::isochoric, Zone::Mode::isobaric, Zone::Mode::free_fall}[mode],
            .start = {0, given.start.temperature, given.start.hydrogen_density, std::to_array(given.start.abundances)},
            .duration = given.duration,
            .steps = static_cast<Index>(given.steps)};
  const auto is_positive = [](double value) { return value > 0 && std::isfinite(value); };
  if (!is_positive(zone.start.temperature) || !is_positive(zone.start.hydrogen_density) || zone.steps < 1)
    throw InputError("The zone needs a temperature, a density and a number of steps that are above 0.");
  if (given.stop_density != 0) {
    if (mode == PHANES_ISOCHORIC) throw InputError("stop_density is given, but the zone's density never rises.");
    if (!is_positive(given.stop_density - zone.start.hydrogen_density))
      throw InputError("stop_density is {:g}, but the zone starts at {:g} cm^-3.", given.stop_density,
                       zone.start.hydrogen_density);
    zone.stop_density = given.stop_density;
    if (mode == PHANES_FREE_FALL) return zone;
  }
  if (!is_positive(zone.duration)) throw InputError("duration is {:g} s, and must be above 0.", zone.duration);
  if (mode == PHANES_FREE_FALL && zone.duration >= zone.collapse_time(settings))
    throw InputError("duration is {:g} s, but the density becomes infinite at {:g} s.", zone.duration,
                     zone.collapse_time(settings));
  return zone;
}

void change_radiation(PhanesRadiation* to, auto change) {
  if (to == nullptr) return;
  Radiation radiation = from_c(to);
  change(radiation);
  std::ranges::copy(radiation.rates, to->rates);
  std::ranges::copy(radiation.heating, to->heating);
  to->cmb_temperature = radiation.cmb_temperature;
}

// No exception may reach C.
auto with_cells(const PhanesSolver* solver, const PhanesExtendedCells* given, auto body)
    -> decltype(body(ExtendedCells{}, Index{})) {
  if (solver == nullptr || given == nullptr) return -1;
  ExtendedCells cells{given->cells.density, given->cells.energy};
  std::ranges::copy(given->cells.fractions, cells.fractions.begin());
  std::ranges::copy(given->deuterium, cells.fractions.begin() + DI);
  try {
    return body(cells, static_cast<Index>(given->cells.count));
  } catch (const std::exception&) {
    return -1;
  }
}

int describe(const PhanesSolver* solver, const PhanesExtendedCells* cells, const PhanesRadiation* radiation,
             const ExtendedDescription& wanted) {
  return with_cells(solver, cells, [&](const ExtendedCells& arrays, Index count) {
    solver->describe(arrays, {0, count}, from_c(radiation), wanted);
    const auto has_nan = [&](const double* values) {
      return values != nullptr && std::any_of(values, values + count, [](double x) { return std::isnan(x); });
    };
    const std::array others{wanted.temperature, wanted.cooling_time, wanted.pressure, wanted.gamma};
    return std::ranges::any_of(others, has_nan) || std::ranges::any_of(wanted.abundances, has_nan) ? -1 : 0;
  });
}

// Missing cells become missing arrays. The pointers beyond phanes_carried() need not have been set.
PhanesExtendedCells as_extended(const PhanesSolver* solver, const PhanesCells* cells) {
  if (solver == nullptr || cells == nullptr) return {};
  PhanesExtendedCells result{{cells->count, cells->density, cells->energy, {}}, {}};
  std::copy_n(cells->fractions, solver->settings().carried(), result.cells.fractions);
  return result;
}

}  // namespace

PhanesSettings phanes_default_settings(PhanesMethod method) {
  const Settings usual{.method = static_cast<Method>(method)};
  const unsigned all_cooling = (1U << usual.cooling.size()) - 1;
  return {method, usual.tolerance, PHANES_MODERN, 9, usual.hydrogen_fraction, usual.gamma, all_cooling, 0, 0};
}

PhanesExtendedSettings phanes_default_extended_settings() {
  const ExtendedSettings usual;
  return {usual.deuterium_ratio, 1, 2011, usual.shielding_length};
}

PhanesSolver* phanes_create_solver(const PhanesSettings* settings, char* error, size_t error_size) {
  const PhanesExtendedSettings usual = phanes_default_extended_settings();
  return phanes_create_extended_solver(settings, &usual, error, error_size);
}

PhanesSolver* phanes_create_extended_solver(const PhanesSettings* settings, const PhanesExtendedSettings* more,
                                            char* error, size_t error_size) {
  try {
    if (settings == nullptr || more == nullptr) throw InputError("The settings are missing.");
    return new PhanesSolver{ExtendedSolver(from_c(*settings, *more))};
  } catch (const std::exception& failure) {
    if (error != nullptr) std::snprintf(error, error_size, "%s", failure.what());
    return nullptr;
  }
}

void phanes_destroy_solver(PhanesSolver* solver) { delete solver; }

int phanes_carried(const PhanesSolver* solver) { return solver == nullptr ? -1 : solver->settings().carried(); }

void phanes_add_cmb(PhanesRadiation* radiation, double temperature) {
  change_radiation(radiation, [=](Radiation& sum) { sum.add_cmb(temperature); });
}

void phanes_add_lyman_werner(PhanesRadiation* radiation, double j21) {
  change_radiation(radiation, [=](Radiation& sum) { sum.add_lyman_werner(j21); });
}

void phanes_add_hm2012(PhanesRadiation* radiation, double redshift) {
  change_radiation(radiation, [=](Radiation& sum) { sum.add_ionizing(haardt_madau_2012(redshift)); });
}

void phanes_add_late(PhanesRadiation* radiation, double redshift) {
  change_radiation(radiation, [=](Radiation& sum) { sum.add_ionizing(puchwein_2019(redshift)); });
}

void phanes_add_black_body(PhanesRadiation* radiation, double j21, double temperature) {
  change_radiation(radiation, [=](Radiation& sum) {
    std::ranges::transform(sum.rates, black_body_radiation(j21, temperature).rates, sum.rates.begin(), std::plus{});
  });
}

ptrdiff_t phanes_advance(const PhanesSolver* solver, const PhanesCells* cells, double dt,
                         const PhanesRadiation* radiation) {
  const PhanesExtendedCells extended = as_extended(solver, cells);
  return phanes_advance_extended(solver, &extended, dt, radiation);
}

ptrdiff_t phanes_advance_extended(const PhanesSolver* solver, const PhanesExtendedCells* cells, double dt,
                                  const PhanesRadiation* radiation) {
  return with_cells(solver, cells, [&](const ExtendedCells& arrays, Index count) {
    return std::ssize(solver->advance(arrays, count, dt, from_c(radiation)).failed);
  });
}

int phanes_set_temperature(const PhanesSolver* solver, const PhanesCells* cells, const double* temperature) {
  const PhanesExtendedCells extended = as_extended(solver, cells);
  return phanes_set_temperature_extended(solver, &extended, temperature);
}

int phanes_set_temperature_extended(const PhanesSolver* solver, const PhanesExtendedCells* cells,
                                    const double* temperature) {
  return with_cells(solver, cells, [&](const ExtendedCells& arrays, Index count) {
    solver->set_temperature(arrays, count, temperature);
    return 0;
  });
}

// NOLINTBEGIN(readability-non-const-parameter): they are written through the description
int phanes_describe(const PhanesSolver* solver, const PhanesCells* cells, const PhanesRadiation* radiation,
                    double* temperature, double* cooling_time, double* electrons_per_hydrogen) {
  const PhanesExtendedCells extended = as_extended(solver, cells);
  const PhanesDescription result{temperature, cooling_time, electrons_per_hydrogen, nullptr, nullptr};
  return phanes_describe_extended(solver, &extended, radiation, &result);
}
// NOLINTEND(readability-non-const-parameter)

int phanes_describe_extended(const PhanesSolver* solver, const PhanesExtendedCells* cells,
                             const PhanesRadiation* radiation, const PhanesDescription* result) {
  if (result == nullptr) return -1;
  ExtendedDescription wanted{result->temperature, {}, result->cooling_time, result->pressure, result->gamma};
  wanted.abundances[electron] = result->electrons_per_hydrogen;
  return describe(solver, cells, radiation, wanted);
}

int phanes_describe_species(const PhanesSolver* solver, const PhanesExtendedCells* cells,
                            const PhanesRadiation* radiation, double* const* abundances) {
  if (abundances == nullptr) return -1;
  ExtendedDescription wanted;
  std::copy_n(abundances, wanted.abundances.size(), wanted.abundances.begin());
  return describe(solver, cells, radiation, wanted);
}

ptrdiff_t phanes_evolve_zone(const PhanesSolver* solver, const PhanesZone* zone, const PhanesRadiation* radiation,
                             PhanesZoneState* states, char* error, size_t error_size) {
  try {
    if (solver == nullptr || zone == nullptr || states == nullptr)
      throw InputError("The solver, the zone or its states are missing.");
    ptrdiff_t count = 0;
    from_c(*zone, solver->settings()).evolve(*solver, {{from_c(radiation)}}, [&](const ZoneState& state) {
      states[count] = {state.time, state.temperature, state.hydrogen_density, {}};
      std::ranges::copy(state.abundances, states[count++].abundances);
    });
    return count;
  } catch (const std::exception& failure) {
    if (error != nullptr) std::snprintf(error, error_size, "%s", failure.what());
    return dynamic_cast<const InputError*>(&failure) != nullptr ? -1 : -2;
  }
}

int phanes_rate_coefficient(const PhanesSolver* solver, size_t index, char* name, size_t name_size, size_t count,
                            const double* temperature, double* values) {
  if (solver == nullptr || name == nullptr || (count > 0 && (temperature == nullptr || values == nullptr))) return -1;
  try {
    const Coefficient coefficient = list_coefficients(solver->settings().rates, solver->settings().deuterium).at(index);
    std::snprintf(name, name_size, "%s", coefficient.name.c_str());
    std::transform(temperature, temperature + count, values, [&](double t) { return coefficient.at(t); });
    return 0;
  } catch (const std::exception&) {
    return -1;
  }
}
