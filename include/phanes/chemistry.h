// Phanes's primordial chemistry, for C and for any language that can call C. All values are in proper cgs.
#ifndef PHANES_CHEMISTRY_H
#define PHANES_CHEMISTRY_H

#include <stddef.h>

#ifdef __cplusplus
extern "C" {
#endif

enum PhanesMethod { PHANES_BDF, PHANES_ROSENBROCK, PHANES_CVODE };
enum PhanesRates { PHANES_MODERN, PHANES_ABEL97, PHANES_DENSE };
enum PhanesSpecies { PHANES_HI, PHANES_HII, PHANES_HEI, PHANES_HEII, PHANES_HEIII, PHANES_H2I, PHANES_HM, PHANES_H2II };
enum PhanesDeuterium { PHANES_DI, PHANES_DII, PHANES_HDI };

// The settings of a parameter file's chemistry section.
typedef struct PhanesSettings {
  enum PhanesMethod method;
  double tolerance;
  enum PhanesRates rates;
  int species;  // 9, or 6 without molecules, or 12 with deuterium
  double hydrogen_fraction;
  double gamma;
  unsigned cooling;  // a bit each, from the lowest: excitation, ionization, recombination, bremsstrahlung, compton, h2,
                     // h2_formation
  int shield_h2, shield_hi;
} PhanesSettings;

// More settings, for phanes_create_extended_solver.
typedef struct PhanesExtendedSettings {
  double deuterium_ratio;  // D/H, by number
  int hd_cooling;
  int shielding_fit;        // for shield_h2: 2011 or 2019
  double shielding_length;  // likewise, in Jeans lengths
} PhanesExtendedSettings;

// The radiation that falls on the gas. With all values zero there is none.
typedef struct PhanesRadiation {
  double rates[9];    // of reactions 20 to 28, 1/s. The first three ionize H, He and He+
  double heating[3];  // by those three, erg/s for each particle
  double cmb_temperature;
} PhanesRadiation;

// The caller's arrays, each of `count` values.
typedef struct PhanesCells {
  size_t count;
  const double* density;  // g/cm^3
  double* energy;         // thermal, erg/g
  double* fractions[8];   // by mass, in the order of PhanesSpecies. phanes_carried() says which are used
} PhanesCells;

// 12 species need these, and any solver takes them.
typedef struct PhanesExtendedCells {
  PhanesCells cells;
  double* deuterium[3];  // by mass, in the order of PhanesDeuterium, on top of the other fractions' sum of 1
} PhanesExtendedCells;

// Arrays for phanes_describe_extended to fill. Any may be NULL.
typedef struct PhanesDescription {
  double* temperature;
  double* cooling_time;
  double* electrons_per_hydrogen;
  double* pressure;
  double* gamma;  // the sound speed is sqrt(gamma p / rho). With the dense rates, p is not (gamma - 1) rho e
} PhanesDescription;

// A parcel of gas. The abundances are per hydrogen nucleus: those of PhanesSpecies, the electrons, and those of
// PhanesDeuterium.
typedef struct PhanesZoneState {
  double time, temperature, hydrogen_density;
  double abundances[12];
} PhanesZoneState;

// A one-zone model, as the problem one_zone of a parameter file.
enum PhanesZoneMode { PHANES_ISOCHORIC, PHANES_ISOBARIC, PHANES_FREE_FALL };
typedef struct PhanesZone {
  enum PhanesZoneMode mode;
  PhanesZoneState start;  // its time is not read
  double duration;        // not read in a free fall with a stop_density, whose steps are equal in log density
  double stop_density;    // of hydrogen nuclei, or 0 for none
  size_t steps;
} PhanesZone;

// A solver never changes, so any number of threads may use one at once.
typedef struct PhanesSolver PhanesSolver;

PhanesSettings phanes_default_settings(enum PhanesMethod method);
PhanesExtendedSettings phanes_default_extended_settings(void);

// Returns NULL if a setting is invalid, and then writes the cause into `error`, unless that is NULL.
PhanesSolver* phanes_create_solver(const PhanesSettings* settings, char* error, size_t error_size);
PhanesSolver* phanes_create_extended_solver(const PhanesSettings* settings, const PhanesExtendedSettings* more,
                                            char* error, size_t error_size);
void phanes_destroy_solver(PhanesSolver* solver);

// How many mass fractions a cell needs: 5 without molecules, 6 with them, and 8 if CVODE has them.
// Those of deuterium are not counted. In PhanesExtendedCells, rosenbrock carries H- and H2+ too if neither is NULL.
int phanes_carried(const PhanesSolver* solver);

void phanes_add_cmb(PhanesRadiation* radiation, double temperature);
void phanes_add_lyman_werner(PhanesRadiation* radiation, double j21);
void phanes_add_hm2012(PhanesRadiation* radiation, double redshift);
void phanes_add_late(PhanesRadiation* radiation, double redshift);  // our fit to Puchwein et al. (2019)

// Lyman-Werner radiation from a black body of 3000 to 1e7 K, which destroys H- and H2+ too.
void phanes_add_black_body(PhanesRadiation* radiation, double j21, double temperature);

// Each of these returns -1 if an array is missing, dt is negative or not finite, or memory runs out.

// Takes the cells through dt seconds. Returns the number that are impossible or could not be integrated, which are left
// as they were. Under impossible radiation that is all of them.
ptrdiff_t phanes_advance(const PhanesSolver* solver, const PhanesCells* cells, double dt,
                         const PhanesRadiation* radiation);

// Sets each cell's energy so that it has the given temperature. Returns 0, or -1 if a cell's temperature or fractions
// are impossible; such a cell is left as it was.
int phanes_set_temperature(const PhanesSolver* solver, const PhanesCells* cells, const double* temperature);

// Fills those of the arrays that are not NULL, and returns 0. The cooling time is negative where the gas is heated.
// An impossible cell, or any under impossible radiation, gets NaN, and then the call returns -1.
int phanes_describe(const PhanesSolver* solver, const PhanesCells* cells, const PhanesRadiation* radiation,
                    double* temperature, double* cooling_time, double* electrons_per_hydrogen);

// As phanes_set_temperature, which needs no deuterium, phanes_advance and phanes_describe.
int phanes_set_temperature_extended(const PhanesSolver* solver, const PhanesExtendedCells* cells,
                                    const double* temperature);
ptrdiff_t phanes_advance_extended(const PhanesSolver* solver, const PhanesExtendedCells* cells, double dt,
                                  const PhanesRadiation* radiation);
int phanes_describe_extended(const PhanesSolver* solver, const PhanesExtendedCells* cells,
                             const PhanesRadiation* radiation, const PhanesDescription* result);

// Fills those of 12 arrays that are not NULL with abundances, in the order of PhanesZoneState. H- and H2+ are in
// equilibrium unless they are carried. It returns what phanes_describe would.
int phanes_describe_species(const PhanesSolver* solver, const PhanesExtendedCells* cells,
                            const PhanesRadiation* radiation, double* const* abundances);

// Follows a zone under constant radiation, and fills up to steps + 1 states, from the start on. Returns their number,
// which is less if isobaric gas reaches the stop density. It returns -1 for an invalid zone and -2 if the integration
// fails, and then writes the cause as phanes_create_solver does.
ptrdiff_t phanes_evolve_zone(const PhanesSolver* solver, const PhanesZone* zone, const PhanesRadiation* radiation,
                             PhanesZoneState* states, char* error, size_t error_size);

// Writes the name of one of the rate and cooling coefficients that `phanes rates` lists, and its values at `count`
// temperatures. Returns 0, or -1 if the solver's rates have no coefficient at this index.
int phanes_rate_coefficient(const PhanesSolver* solver, size_t index, char* name, size_t name_size, size_t count,
                            const double* temperature, double* values);

#ifdef __cplusplus
}
#endif

#endif
