// Gas in a minihalo at z = 20 forms H2 from its relic electrons, and cools.
#include <phanes/chemistry.h>
#include <stdio.h>

int main(void) {
  char error[200];
  const PhanesSettings settings = phanes_default_settings(PHANES_ROSENBROCK);
  PhanesSolver* solver = phanes_create_solver(&settings, error, sizeof error);
  if (solver == NULL) return fprintf(stderr, "%s\n", error), 1;

  PhanesRadiation radiation = {0};
  phanes_add_cmb(&radiation, 2.7255 * 21);

  // One cell, with 100 hydrogen nuclei in a cm^3. A real caller passes its own arrays. H- and H2+ have none here, and
  // so are in equilibrium.
  const double x = settings.hydrogen_fraction;
  double density = 100 * 1.67262192e-24 / x, energy = 0, temperature = 1500, electrons = 0;
  double hii = 2e-4 * x, h2 = 2e-6 * x, hi = x - hii - h2, hei = 1 - x, heii = 0, heiii = 0;
  const PhanesCells cells = {1, &density, &energy, {&hi, &hii, &hei, &heii, &heiii, &h2}};
  phanes_set_temperature(solver, &cells, &temperature);

  const double dt = 3e13;
  puts("time,temperature,e,H2I");
  for (int step = 1; step <= 20; ++step) {
    if (phanes_advance(solver, &cells, dt, &radiation) != 0) return 1;
    phanes_describe(solver, &cells, &radiation, &temperature, NULL, &electrons);
    printf("%g,%g,%g,%g\n", step * dt, temperature, electrons, h2 / (2 * x));
  }
  phanes_destroy_solver(solver);
  return 0;
}
