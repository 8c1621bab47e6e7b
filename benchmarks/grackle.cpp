// Grackle with nine species on the same cells, where CMake finds it.
#include <grackle.h>

#include "chemistry_sample.hpp"

namespace {

using namespace phanes;
using namespace phanes::chemistry;

code_units start_grackle() {
  code_units units{.density_units = constants::hydrogen_mass,
                   .length_units = 3e21,
                   .time_units = duration,
                   .a_units = 1,
                   .a_value = 1 / (1 + redshift)};
  set_velocity_units(&units);
  static chemistry_data settings;
  set_default_chemistry_parameters(&settings);
  settings.use_grackle = settings.with_radiative_cooling = 1;
  settings.primordial_chemistry = 2;
  settings.metal_cooling = settings.UVbackground = settings.cmb_temperature_floor = 0;
  settings.HydrogenFractionByMass = Settings{}.hydrogen_fraction;
  if (initialize_chemistry_data(&units) == 0) throw std::runtime_error("Grackle does not start.");
  return units;
}

// A sample in Grackle's units, with densities in the place of mass fractions, and with electrons.
class Fields {
 public:
  Fields(Sample sample, const code_units& units)
      : sample_(std::move(sample)), electrons_(sample_.count), energy_unit_(square(units.velocity_units)) {
    const ExtendedCells cells = sample_.cells();
    for (Index i = 0; i < sample_.count; ++i) {
      sample_.values[i] /= constants::hydrogen_mass;
      cells.energy[i] /= energy_unit_;
      for (int s = 0; s < heavy_species; ++s) {
        electrons_[i] += cells.density[i] * cells.fractions[s][i] * facts[s].charge / facts[s].mass();
        cells.fractions[s][i] = (cells.fractions[s][i] + 1e-20) * cells.density[i];
      }
    }
  }

  // In rows, as it gets them from a mesh.
  bool advance(code_units& units) {
    constexpr int row = 128;
    std::array size{row, static_cast<int>(sample_.count / row), 1};
    std::array first{0, 0, 0};
    std::array last{size[0] - 1, size[1] - 1, 0};
    grackle_field_data data;
    gr_initialize_field_data(&data);
    data.grid_rank = 3;
    data.grid_dimension = size.data();
    data.grid_start = first.data();
    data.grid_end = last.data();
    data.grid_dx = 1;
    data.density = sample_.values.data();
    data.internal_energy = sample_.cells().energy;
    data.e_density = electrons_.data();
    const auto of = sample_.cells().fractions;
    std::tie(data.HI_density, data.HII_density, data.HM_density) = std::tuple(of[HI], of[HII], of[HM]);
    std::tie(data.HeI_density, data.HeII_density, data.HeIII_density) = std::tuple(of[HeI], of[HeII], of[HeIII]);
    std::tie(data.H2I_density, data.H2II_density) = std::tuple(of[H2I], of[H2II]);
    return solve_chemistry(&units, &data, 1) != 0;
  }

  Sample as_sample() const {
    Sample sample = sample_;
    const ExtendedCells cells = sample.cells();
    for (Index i = 0; i < sample.count; ++i) {
      for (double* fractions : std::span(cells.fractions).first(heavy_species)) fractions[i] /= cells.density[i];
      cells.energy[i] *= energy_unit_;
      sample.values[i] *= constants::hydrogen_mass;
    }
    return sample;
  }

 private:
  Sample sample_;
  std::vector<double> electrons_;
  double energy_unit_;
};

void grackle(benchmark::State& state, bool mixed) {
  static code_units units = start_grackle();
  const Fields start(make_sample(mixed), units);
  Fields fields = start;
  while (state.KeepRunning()) {
    state.PauseTiming();
    fields = start;
    state.ResumeTiming();
    if (!fields.advance(units)) state.SkipWithError("Grackle failed.");
  }
  Sample answer = fields.as_sample();
  state.SetItemsProcessed(state.iterations() * answer.count);
  if (mixed) count_errors(state, answer);
}

BENCHMARK_CAPTURE(grackle, cold, false);
BENCHMARK_CAPTURE(grackle, mixed, true);

}  // namespace
