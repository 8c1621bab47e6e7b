// The integrator's removal of cold, dense gas, as in the quick Lyman-alpha runs of Viel, Haehnelt & Springel (2004).
#include "phanes/evolve/integrator.hpp"
#include "phanes/parallel/numbering.hpp"

namespace phanes::evolve {
namespace {

// Each step down by 8 costs three of the 36 bits in a particle's deposit.
constexpr int most_splittings = 8;

// A cell that gives up some particles.
struct Donor {
  Index place;
  Index units;  // of the grid's lightest particle
  Index first_id = 0;
};

// Turns the dense gas of one grid into particles.
class DenseGasConverter {
 public:
  // The particles weigh as much as the dark matter's, or a power of 8 less where a cell holds too little for that. So
  // the halo finder takes them for the particles of a finer lattice.
  DenseGasConverter(const Settings& settings, GridStepper& grid, double usual_mass)
      : settings_(settings), grid_(grid), level_(grid.level), mass_(usual_mass) {
    const double threshold = settings.dense_gas.value().overdensity * settings.cosmology.value().gas_density();
    for (; splittings_ < most_splittings && 2 * mass_ > threshold * volume_; ++splittings_) mass_ /= 8;
    highest_density_ = larger(threshold, 2 * mass_ / volume_);
    if (grid.is_held() && !grid.failures.any()) find_donors();
  }

  // The cells keep their velocities, so each loses momentum at the mean of its faces. The ghost cells must be current.
  std::vector<particles::Particle> convert() {
    std::vector<Range> cells;
    for (const Donor& donor : donors) cells.push_back({donor.place, donor.place + 1});
    LocalReductions before;
    if (settings_.chemistry) before.add_species(level_, *settings_.chemistry, cells);
    std::vector<particles::Particle> made;
    for (const Donor& donor : donors) {
      double lost_energy = level_.gas.energy[donor.place];  // per mass: the heat, and the motion within the cell
      particles::Particle particle = particle_in(donor.place, lost_energy);
      particle.id = donor.first_id;
      for_each_mass(donor, [&](double mass) {
        particle.mass = mass;
        made.push_back(particle);
        ++particle.id;
      });
      const double mass = static_cast<double>(donor.units) * mass_;
      level_.gas.density[donor.place] -= mass / volume_;
      grid_.local.sums[Reductions::chemical_heat].add(-mass * lost_energy / square(grid_.clock.a()));
    }
    if (!settings_.chemistry) return made;
    grid_.local.add_species(level_, *settings_.chemistry, cells);  // the chemistry has summed these cells as they were
    for (int sum = 0; sum < Reductions::sum_count; ++sum) grid_.local.sums[sum].subtract(before.sums[sum]);
    return made;
  }

  // A cell's particles move as one, so eight light ones are made as one of the next weight.
  template <class Body>
  void for_each_mass(const Donor& donor, Body body) const {
    Index rest = donor.units;
    for (int bits = 3 * splittings_; bits >= 0; bits -= 3)
      for (; rest >= Index{1} << bits; rest -= Index{1} << bits) body(std::ldexp(mass_, bits));
  }

  std::vector<Donor> donors;

 private:
  void find_donors() {
    const std::vector<Range>& runs = grid_.runs.exposed;
    const double* density = level_.gas.density.data();
#pragma omp parallel for
    for (const Range& run : runs) {
      Index dense = 0;
#pragma omp simd reduction(+ : dense)
      for (Index n = run.begin; n < run.end; ++n) dense += density[n] > highest_density_ ? 1 : 0;
      for (Index n = run.begin; dense > 0 && n < run.end; ++n) {
        const double count = std::ceil((density[n] - highest_density_) * volume_ / mass_);
        if (!(count > 0 && std::isfinite(count) && temperature(n) < settings_.dense_gas->temperature)) continue;
#pragma omp critical
        donors.push_back({n, static_cast<Index>(count)});
      }
    }
    std::ranges::sort(donors, {}, &Donor::place);
  }

  double temperature(Index place) const {
    const double a = grid_.clock.a();
    if (!grid_.chemistry) return settings_.hydro.eos.temperature(level_.gas.energy[place], settings_.mean_weight, a);
    double result = 0;
    grid_.chemistry->solver().describe(as_cells(level_.gas, *settings_.chemistry, a), {place, place + 1}, {},
                                       {.temperature = &result});
    return result;
  }

  // At the cell's centre, where its deposit is that of the gas. A face on a nested side is the parent's, and is left
  // out.
  particles::Particle particle_in(Index place, double& lost_energy) const {
    const mesh::Geometry& geometry = level_.geometry();
    const Index3 cell = level_.block().cell_at(place);
    particles::Particle particle{};
    for (const Axis axis : all_axes) {
      const double* v = &level_.gas.velocity[axis][place];
      const Index next = level_.block().next(axis);
      const auto is_nested = [&](mesh::Side side, Index last) {
        return cell[axis] == last && geometry.boundaries[axis][side] == mesh::Boundary::nested;
      };
      const double lower = v[is_nested(mesh::lower, 0) ? next : 0];
      const double upper = v[is_nested(mesh::upper, geometry.cells[axis] - 1) ? 0 : next];
      particle.velocity[axis] = (lower + upper) / 2;
      lost_energy += square(upper - lower) / 8;
      particle.position[axis] = (static_cast<double>(geometry.first[axis] + cell[axis]) + 0.5) /
                                static_cast<double>(geometry.refinement(axis));
    }
    return particle;
  }

  const Settings& settings_;
  GridStepper& grid_;
  mesh::Level& level_;
  const double volume_ = level_.geometry().cell_volume();
  double mass_;  // of the lightest particle
  int splittings_ = 0;
  double highest_density_;
};

}  // namespace

// This comes between a step of the root and its synchronization, where all grids are at the same time. The new ids
// follow the order of the grids and of their cells.
void Integrator::remove_dense_gas() {
  const double usual_mass = smaller(
      settings_.light_particle_mass.value_or(census_.original_mass / static_cast<double>(census_.original_count)),
      census_.heaviest);
  std::vector<DenseGasConverter> converters;
  std::vector<parallel::Claim> claims;
  Index cells_before = 0;
  for (const auto& grid : grids_) {
    const Index3& n = grid->level.geometry().cells;
    const DenseGasConverter& converter = converters.emplace_back(settings_, *grid, usual_mass);
    for (const Donor& donor : converter.donors) {
      const Index3 cell = grid->level.block().cell_at(donor.place);
      claims.push_back({cells_before + flat_index(cell, n), 0});
      converter.for_each_mass(donor, [&](double) { ++claims.back().count; });
    }
    cells_before += product(n);
  }
  if (communicator().sum(std::ssize(claims)) == 0) return;

  const std::vector<Index> firsts = parallel::number_in_order(communicator(), claims, cells_before);
  auto first = firsts.begin();
  std::vector<particles::Particle> all_made;
  for (Index grid = 0; grid < tree_.size(); ++grid) {
    for (Donor& donor : converters[grid].donors) donor.first_id = census_.count + *first++;
    grids_[grid]->fill_ghosts_for_refluxing();
    if (converters[grid].donors.empty()) continue;
    std::vector<particles::Particle> made = converters[grid].convert();
    for (particles::Particle& particle : made)  // a nested grid may reach beyond a periodic side
      for (const Axis axis : all_axes)
        particle.position[axis] =
            particles::wrap(particle.position[axis], static_cast<double>(tree_[0].geometry().cells[axis]));
    particles_.value().add(made, grids_[grid]->clock.pending_kick);
    all_made.insert(all_made.end(), made.begin(), made.end());
  }
  for (Index grid = tree_.size() - 1; grid > 0; --grid) grids_[grid]->restrict_cells();
  census_.add_converted(all_made, communicator());
}

}  // namespace phanes::evolve
