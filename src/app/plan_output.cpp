#include "phanes/app/plan_parts.hpp"
#include "phanes/core/constants.hpp"
#include "phanes/core/text.hpp"
#include "phanes/problems/universe.hpp"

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

}  // namespace

Schedule read_schedule(Config& config, const Problem& problem, Start start) {
  Schedule schedule{.expands = problem.expands};
  config.attempt([&] {
    schedule.courant = config[keys::courant];
    schedule.max_steps = config.optional(keys::max_steps);

    if (read_has_gas(config, problem)) schedule.stop_density = config.optional(keys::stop_density);
    if (schedule.stop_density) *schedule.stop_density *= constants::hydrogen_mass / config[keys::hydrogen_fraction];
    config.idle({&keys::stop_density}, "there is no gas");
  });
  double begin = 0;
  if (problem.expands) {
    config.attempt([&] { schedule.end = config[keys::end_redshift]; });
    begin = config[keys::start_redshift];
    schedule.end = config[keys::end_redshift];
    schedule.max_expansion = config[keys::max_expansion];
    if (schedule.end > begin) config.refuse(keys::end_redshift, "that is before the start, at redshift {}", begin);
    if (schedule.end < 0 && !problems::read_cosmology(config).expands_until(scale_factor(schedule.end)))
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
  const auto chemistry = read_chemistry(config, problem);
  std::vector<std::string> available;
  if (read_has_gas(config, problem))
    for (const io::FieldName& field : io::snapshot_fields(chemistry ? chemistry->carried() : 0))
      available.push_back(field.name);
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

std::vector<std::string> read_products(Config& config, const Problem& /*problem*/) { return config[keys::products]; }

}  // namespace phanes::app
