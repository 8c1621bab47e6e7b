// Gas in a minihalo at z = 20 forms H2 from its relic electrons, and cools.
#include <phanes/chemistry/solver.hpp>
#include <phanes/core/constants.hpp>

#include <cstdio>

int main() {
  using namespace phanes::chemistry;
  const Solver solver({.method = Method::rosenbrock});

  Radiation radiation;
  radiation.add_cmb(2.7255 * 21);

  // One cell, with 100 hydrogen nuclei in a cm^3. A real caller passes its own arrays.
  const double x = solver.settings().hydrogen_fraction;
  double density = 100 * phanes::constants::hydrogen_mass / x, energy = 0, temperature = 1500, electrons = 0;
  double hii = 2e-4 * x, h2 = 2e-6 * x, hi = x - hii - h2, hei = 1 - x, heii = 0, heiii = 0;
  const Cells cells{&density, &energy, {&hi, &hii, &hei, &heii, &heiii, &h2}};
  solver.set_temperature(cells, 1, &temperature);

  Description wanted{.temperature = &temperature};
  wanted.abundances[electron] = &electrons;

  const double dt = 3e13;
  std::puts("time,temperature,e,H2I");
  for (int step = 1; step <= 20; ++step) {
    if (!solver.advance(cells, 1, dt, radiation).failed.empty()) return 1;
    solver.describe(cells, {0, 1}, radiation, wanted);
    std::printf("%g,%g,%g,%g\n", step * dt, temperature, electrons, h2 / (2 * x));
  }
}
