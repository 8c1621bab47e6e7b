#include "phanes/evolve/time_step.hpp"

#include "phanes/core/constants.hpp"

namespace phanes::evolve {
namespace {

constexpr double particle_travel = 0.5;  // cells
constexpr double least_progress = 1e-13;

struct Rate {
  double inverse_drift;
  Limit limit;
};

Rate highest_rate(const Settings& settings, const Reductions& reductions, const Clock& clock) {
  const double courant = settings.courant;
  // The viscous limit is that of stability in the worst cell, so it needs no margin unless the user lowers the rest.
  const double viscous = settings.hydro.has_classic_limits() ? courant : smaller(2 * courant, 1);
  // The collapse of the densest cell, or a fall from rest across half a cell in the strongest field.
  const double falling =
      larger(32 * constants::gravitation * reductions.maxima[Reductions::total_density] / (3 * constants::pi),
             reductions.maxima[Reductions::field_over_width]);
  return std::ranges::max({Rate{reductions.maxima[Reductions::signal_rate] / courant, Limit::courant},
                           Rate{reductions.maxima[Reductions::viscous_rate] / viscous, Limit::viscosity},
                           Rate{reductions.maxima[Reductions::particle_rate] / particle_travel, Limit::particles},
                           Rate{std::sqrt(clock.a() * falling) / courant, Limit::free_fall}},
                          {}, &Rate::inverse_drift);
}

// Of the first grid in so many equal steps, and of all grids in it in the fewest that fit those.
double updates(std::span<const GridWork> grids, double drift, double count) {
  constexpr double margin = 1.03;  // since the stable steps change meanwhile
  double each = grids[0].cells;
  for (std::size_t i = 1; i < grids.size() && grids[i].level > grids[0].level; ++i)
    if (grids[i].level == grids[0].level + 1)
      each += updates(grids.subspan(i), drift / count, std::ceil(margin * drift / (count * grids[i].stable_drift)));
  return count * each;
}

}  // namespace

LimitedStep choose_step(const Settings& settings, const Reductions& reductions, const Clock& clock, double stop,
                        double longest_drift) {
  const Rate rate = std::ranges::max(highest_rate(settings, reductions, clock),
                                     Rate{1 / longest_drift, Limit::collapse}, {}, &Rate::inverse_drift);
  const double drift = 1 / rate.inverse_drift;
  if (!settings.cosmology) {
    const bool arrives = clock.time + drift >= stop;
    return {static_step(clock, arrives ? stop : clock.time + drift), arrives ? Limit::output : rate.limit};
  }
  const Cosmology& cosmology = *settings.cosmology;
  const double farthest = smaller(clock.a() * (1 + settings.max_expansion), scale_factor(stop));
  const double a = cosmology.reach(clock.a(), farthest, 2, drift);
  if (a >= scale_factor(stop) * (1 - 1e-14)) return {expanding_step(clock, stop, cosmology), Limit::output};
  return {expanding_step(clock, 1 / a - 1, cosmology), a == farthest ? Limit::expansion : rate.limit};
}

double free_fall_drift(double density, double a) {
  return std::sqrt(3 * constants::pi / (32 * constants::gravitation * a * density));
}

double stable_drift(const Settings& settings, const Reductions& reductions, const Clock& clock) {
  return 1 / highest_rate(settings, reductions, clock).inverse_drift;
}

LimitedStep choose_substep(const Settings& settings, const Reductions& reductions, const Clock& clock,
                           const Step& outer, std::span<const GridWork> subtree) {
  const auto& cosmology = settings.cosmology;
  const Rate rate = highest_rate(settings, reductions, clock);
  Step rest = cosmology ? expanding_step(clock, outer.end.redshift, *cosmology) : static_step(clock, outer.end.time);
  rest.end.time = outer.end.time;
  double count = std::ceil(rest.drift / stable_drift(settings, reductions, clock));
  // If finer grids would take many steps that are far shorter than they could be, one more step here can spare them.
  if (!subtree.empty() && updates(subtree, rest.drift, count + 1) < 0.97 * updates(subtree, rest.drift, count)) ++count;
  if (count <= 1) return {rest, Limit::output};
  const double drift = rest.drift / count;
  if (!cosmology) return {static_step(clock, clock.time + drift), rate.limit};
  return {expanding_step(clock, 1 / cosmology->reach(clock.a(), outer.end.a(), 2, drift) - 1, *cosmology), rate.limit};
}

bool has_collapsed(const Settings& settings, const LimitedStep& step) {
  // A blast may begin with very short steps, so a static run is judged against the time that has passed.
  // The deepest grids of a collapse use nearly all digits of the time.
  const double least = settings.adaptivity ? 1e-2 * least_progress : least_progress;
  const bool stalled =
      !(step.dt > least * larger(10 * step.begin.time, settings.cosmology ? 0 : 1e-3 * settings.duration));
  return stalled && step.limit != Limit::output;
}

}  // namespace phanes::evolve
