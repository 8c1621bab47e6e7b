#include "phanes/analysis/products.hpp"
#include "phanes/analysis/spectra.hpp"
#include "phanes/app/plan_parts.hpp"
#include "phanes/core/constants.hpp"
#include "phanes/core/text.hpp"
#include "phanes/ics/universe.hpp"

namespace phanes::app {
namespace {

using config::Config;
using problems::Problem;
namespace keys = config::keys;

std::vector<double> read_moments(Config& config, const config::Parameter<std::vector<double>>& key,
                                 const Schedule& schedule, double begin, Start start) {
  std::vector<double> moments = config[key];
  for (double& moment : moments) {
    if (std::abs(moment - schedule.end) <= 1e-14 * std::abs(moment)) moment = schedule.end;  // the same in another unit
    if (start == Start::continued || !(schedule.is_before(moment, begin) || schedule.is_before(schedule.end, moment)))
      continue;
    const char* unit = schedule.expands ? "" : " s";
    config.refuse(key, "{:g}{} is outside the run, which goes from {:g} to {:g}{}", moment, unit, begin, schedule.end,
                  unit);
  }
  std::ranges::sort(moments);
  moments.erase(std::unique(moments.begin(), moments.end()), moments.end());
  return moments;
}

void read_densities(Config& config, Schedule& schedule) {
  schedule.stop_density = config.optional(keys::stop_density);
  schedule.snapshot_densities = config.optional(keys::output_densities).value_or(std::vector<double>{});
  if (config[keys::products].empty()) {
    config.idle({&keys::analysis_densities}, "there are no analysis.products");
  } else {
    schedule.analysis_densities = config.optional(keys::analysis_densities).value_or(std::vector<double>{});
  }
  if (!schedule.next_density(0) && config[keys::max_level] == 0) return;
  schedule.mass_per_nucleus = constants::hydrogen_mass / config[keys::hydrogen_fraction];
  for (const auto& [key, densities] : {std::pair{&keys::output_densities, &schedule.snapshot_densities},
                                       {&keys::analysis_densities, &schedule.analysis_densities}}) {
    std::ranges::sort(*densities);
    if (!densities->empty() && densities->back() > schedule.stop_density.value_or(HUGE_VAL))
      config.warn(config.about(*key, "the run stops before the last of them, at time.stop_density"));
    for (double& density : *densities) density *= schedule.mass_per_nucleus;
  }
  if (schedule.stop_density) *schedule.stop_density *= schedule.mass_per_nucleus;
}

std::vector<std::string> gas_fields(Config& config, const Problem& problem) {
  const auto chemistry = read_chemistry(config, problem);
  const bool is_patchy = read_patches(config, problem).has_value();
  std::vector<std::string> names;
  if (read_has_gas(config, problem))
    for (const io::FieldName& field : io::snapshot_fields(chemistry, evolve::gas_fields(chemistry, false, is_patchy)))
      names.push_back(field.name);
  return names;
}

analysis::SpectraOptions read_spectra_options(Config& config, bool expands) {
  analysis::SpectraOptions options{.stride = config[keys::sight_line_stride],
                                   .line = config.choice<analysis::Line>(keys::spectral_line),
                                   .resolution = config[keys::spectral_resolution],
                                   .noise = config[keys::spectral_noise]};
  if (!config.has(keys::mean_flux) || !expands) return options;
  const std::vector<config::NumberOrChoice> fluxes = config[keys::mean_flux];
  std::vector<double> redshifts = config[keys::analysis_redshifts];
  if (redshifts.empty()) redshifts = {config[keys::end_redshift]};
  if (fluxes.size() > 1 && fluxes.size() != redshifts.size())
    config.refuse(keys::mean_flux, "it has {} values, for {} of {}", fluxes.size(), redshifts.size(),
                  keys::analysis_redshifts.name);
  if (fluxes.size() == 1) options.mean_flux = fluxes[0].number;
  for (std::size_t i = 0; i < redshifts.size() && !fluxes.empty(); ++i) {
    const std::optional<double> given = fluxes[i % fluxes.size()].number;
    const std::optional<double> flux = given ? given : analysis::observed_mean_flux(redshifts[i], options.line);
    if (!flux)
      config.refuse(keys::mean_flux,
                    "the observed one is for H I from z = 2 to 5. For z = {:g}, give a number in a list", redshifts[i]);
    options.mean_flux_at[redshifts[i]] = *flux;
  }
  return options;
}

analysis::Options read_product_options(Config& config, const std::vector<std::string>& products, bool expands) {
  const auto makes = [&](const char* name) { return std::ranges::count(products, name) > 0; };
  analysis::Options options;
  if (makes("halos") || makes("profile")) options.halos = {config[keys::linking_length], config[keys::min_particles]};
  if (makes("spectra")) options.spectra = read_spectra_options(config, expands);
  options.phase.proper_density = makes("phase") && config.has(keys::analysis_densities);
  if (makes("image")) options.image.fields = config[keys::image_fields];
  config.idle({&keys::linking_length, &keys::min_particles, &keys::sight_line_stride, &keys::mean_flux,
               &keys::spectral_line, &keys::spectral_resolution, &keys::spectral_noise, &keys::image_fields},
              "its product is not among analysis.products");
  return options;
}

}  // namespace

Schedule read_schedule(Config& config, const Problem& problem, Start start) {
  Schedule schedule{.expands = problem.expands};
  config.attempt([&] {
    schedule.courant = config[keys::courant];
    schedule.max_steps = config.optional(keys::max_steps);
    if (read_has_gas(config, problem)) read_densities(config, schedule);
    config.idle({&keys::stop_density, &keys::output_densities, &keys::analysis_densities}, "there is no gas");
  });
  double begin = 0;
  if (problem.expands) {
    config.attempt([&] { schedule.end = config[keys::end_redshift]; });
    begin = config[keys::start_redshift];
    schedule.end = config[keys::end_redshift];
    schedule.max_expansion = config[keys::max_expansion];
    if (schedule.end > begin) config.refuse(keys::end_redshift, "that is before the start, at redshift {}", begin);
    if (schedule.end < 0 && !ics::read_cosmology(config).expands_until(scale_factor(schedule.end)))
      config.refuse(keys::end_redshift, "the universe turns round before then");
  } else {
    schedule.end = config[keys::end];
  }
  config.attempt([&] {
    schedule.snapshots =
        read_moments(config, problem.expands ? keys::output_redshifts : keys::output_times, schedule, begin, start);
  });
  const auto& analyses = problem.expands ? keys::analysis_redshifts : keys::analysis_times;
  if (config[keys::products].empty()) {
    config.idle({&analyses}, "there are no analysis.products");
  } else {
    schedule.analyses = read_moments(config, analyses, schedule, begin, start);
  }
  return schedule;
}

io::SnapshotOptions read_snapshot_options(Config& config, const Problem& problem) {
  std::vector<std::string> available = gas_fields(config, problem);
  const std::vector<std::string> wanted = config[keys::fields];
  const auto names = [](const std::string& word, const std::string& field) {
    const std::string plain = lower_case(word);
    return plain == "all" || plain == lower_case(field) || (plain == "velocity" && field.starts_with("velocity_"));
  };
  const auto is_wanted = [&](const std::string& field) {
    return std::ranges::any_of(wanted, [&](const std::string& word) { return names(word, field); });
  };
  io::SnapshotOptions options{.particles = is_wanted("dark_matter"),
                              .single_precision = config[keys::precision] == "single"};
  std::ranges::copy_if(available, std::back_inserter(options.fields), is_wanted);
  if (problem.expands) available.emplace_back("dark_matter");
  for (const std::string& word : wanted)
    if (std::ranges::none_of(available, [&](const std::string& field) { return names(word, field); }))
      config.refuse(keys::fields, "this run has no {}. It has {}", word, join(available));
  if (wanted.empty()) config.refuse(keys::fields, "a snapshot needs at least one field");
  return options;
}

void read_products(Config& config, const Problem& problem, Plan& plan) {
  for (const std::string& name : config[keys::products])
    if (std::ranges::count(plan.products, name) == 0) plan.products.push_back(name);
  plan.product_options = read_product_options(config, plan.products, problem.expands);
  analysis::AvailableData data{plan.context.geometry, problem.expands, gas_fields(config, problem)};
  if (plan.initial_state.has_particles) data.fields.emplace_back("dark_matter_density");
  const bool is_built = plan.initial_state.density || plan.initial_state.load;  // if not, that mistake is enough
  for (const std::string& name : plan.products)
    if (const std::string lack = analysis::find_product(name).lack(data, plan.product_options);
        is_built && !lack.empty())
      config.refuse(name == "image" ? static_cast<const config::AnyParameter&>(keys::image_fields) : keys::products,
                    "this run cannot make {}, which needs {}", name, lack);
}

}  // namespace phanes::app
