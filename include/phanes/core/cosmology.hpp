#pragma once

namespace phanes {

constexpr double scale_factor(double redshift) { return 1 / (1 + redshift); }

// The Fourier transform of a uniform sphere, against the wavenumber times its radius.
double top_hat_window(double x);

// The growing modes of Lagrangian perturbation theory: x = q + D1 psi1 + D2 psi2.
struct Growth {
  double factor;        // D1, which is 1 today
  double rate;          // dln D1 / dln a
  double second_ratio;  // -D2 / D1^2, close to 3/7
  double second_rate;   // dln D2 / dln a
};

// The background universe, eq. 7. Curvature is what the three densities leave of 1.
struct Cosmology {
  double omega_matter = 1;
  double omega_baryon = 0;
  double omega_lambda = 0;
  double omega_radiation = 0;
  double hubble = 1;  // h
  double cmb_temperature = 0;
  double w0 = -1, wa = 0;  // the dark energy has a pressure of w0 + wa (1 - a) times its density

  bool has_constant_lambda() const { return w0 == -1 && wa == 0; }
  double dark_energy(double a) const;  // over today's critical density
  double omega_curvature() const { return 1 - omega_matter - omega_lambda - omega_radiation; }
  double baryon_fraction() const { return omega_baryon / omega_matter; }
  double hubble_rate(double a) const;  // 1/s

  // Today's densities, in g/cm^3. The last three are also the comoving means at any time.
  double critical_density() const;
  double matter_density() const { return omega_matter * critical_density(); }
  double gas_density() const { return omega_baryon * critical_density(); }
  double dark_density() const { return (omega_matter - omega_baryon) * critical_density(); }

  // False if the universe bounces or turns round before it reaches this scale factor.
  bool expands_until(double a) const;

  double age(double a) const;

  // The integral of dt / a^power from one scale factor to another, in seconds.
  double time_integral(double from, double to, int power) const;

  // The scale factor up to `limit` at which time_integral reaches a given value.
  double reach(double from, double limit, int power, double value) const;

  Growth growth(double a) const;
};

}  // namespace phanes
