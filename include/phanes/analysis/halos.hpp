#pragma once

#include <optional>
#include <vector>

#include "phanes/analysis/options.hpp"
#include "phanes/analysis/power.hpp"
#include "phanes/analysis/spheres.hpp"
#include "phanes/analysis/tracks.hpp"

namespace phanes::analysis {

struct Halo {
  Index number = 0;  // in the catalogue: the heaviest is 0
  Index least_id = 0;
  Index particles = 0;
  double mass = 0;           // of those particles, g
  Vec3 centre{};             // in grid coordinates
  Sphere critical;           // 200 times as dense as the critical density
  Sphere mean;               // and as the mean of the matter
  SphereContents contents;   // of the first
  double particle_mass = 0;  // the median
  Core core{};
  Index track = 0;
};

// The friends-of-friends groups of a periodic box, spread over the ranks in the order of their masses. All is
// collective, but for what only returns a member.
class Catalogue {
 public:
  Catalogue(const io::Source& source, const HaloOptions& options);

  Index size() const { return size_; }
  const std::vector<Halo>& own() const { return own_; }

  // Gives one halo to all ranks. Throws an InputError if there is none such.
  Halo halo(Index number) const;

  // The tracks of the source's header, brought up to date.
  const Tracks& tracks() const { return tracks_; }

  // The number of the halo that has been tracked for longest.
  Index oldest() const { return oldest_; }

  // The places in source.dark_matter() of those of a halo's particles that this rank holds.
  std::vector<Index> members(const Halo& halo) const;

  // Writes the catalogue as CSV, with the gas at each centre and, given the linear power, the expected counts.
  void write(const io::Output& output, const LinearPower& linear) const;

 private:
  void find_groups(const PeriodicBox& box, Index min_particles);
  void fit_spheres(const PeriodicBox& box);
  void put_in_order();
  void follow_tracks();
  std::vector<double> central_values(const std::string& field) const;

  const io::Source& source_;
  const parallel::Communicator& ranks_;
  mesh::Array<Index> group_of_;  // each particle's least_id
  std::vector<Halo> own_;
  Index size_ = 0;
  Tracks tracks_{source_.header().halo_tracks};
  Index oldest_ = 0;
};

}  // namespace phanes::analysis
