#include "phanes/analysis/image.hpp"

#include <map>

#include "phanes/amr/tree.hpp"
#include "phanes/analysis/cells.hpp"
#include "phanes/core/constants.hpp"
#include "phanes/core/errors.hpp"
#include "phanes/core/text.hpp"

namespace phanes::analysis {
namespace {

constexpr Index most_pixels = 2048;  // along a side, so that what every rank holds does not grow with the box

std::string caption(const std::string& field, const std::string& units) {
  const std::map<std::string, std::string> names{{"density", "gas density"}, {"H_p0", "H"},
                                                 {"H_p1", "H^{+}"},          {"He_p0", "He"},
                                                 {"He_p1", "He^{+}"},        {"He_p2", "He^{++}"},
                                                 {"H_m1", "H^{-}"},          {"H2_p0", "H_{2}"},
                                                 {"H2_p1", "H_{2}^{+}"},     {"El_number_density", "electron density"}};
  const std::string stem = field.substr(0, field.rfind("_fraction"));
  std::string text = names.contains(stem) ? names.at(stem) : stem;
  if (!names.contains(stem)) std::ranges::replace(text, '_', ' ');
  if (stem != field) return text + " mass fraction";
  const auto power = units.find("**");
  return fmt::format(
      "{} ({})", text,
      power == std::string::npos ? units : units.substr(0, power) + "^{" + units.substr(power + 2) + "}");
}

std::vector<std::string> default_fields(const io::Source& source) {
  std::vector<std::string> fields;
  for (const char* name : {"density", "H2_p0_fraction", "temperature", "dark_matter_density"})
    if (source.has(name) && fields.size() < 2) fields.emplace_back(name);
  if (fields.empty()) fields.push_back(source.field_names().empty() ? "density" : source.field_names().front());
  return fields;
}

class View {
 public:
  View(const io::Source& source, const ImageOptions& options, Index grid)
      : source_(source),
        grids_(source.grid_count() == 1 ? Range{0, 1} : amr::subtree_of(source.header().grids, grid)),
        geometry_(source.grid(grid).geometry),
        axis_(options.axis),
        sides_(across(axis_)),
        slice_(geometry_.is_flat(axis_) ? std::nullopt : options.slice),
        pixel_level_(geometry_.level) {
    const auto fits = [&](Axis axis) { return 2 * extent(axis, pixel_level_) <= most_pixels; };
    while (pixel_level_ < source.finest_level() && std::ranges::all_of(sides_, fits)) ++pixel_level_;
    const double longest = larger(geometry_.size[sides_[0]], geometry_.size[sides_[1]]);
    constexpr double mpc = constants::megaparsec;
    if (source.header().cosmology) {
      const bool small = longest < 0.1 * source.header().code_length();
      unit_ = {small ? "comoving kpc/h" : "comoving Mpc/h", source.header().code_length() * (small ? 1e-3 : 1)};
      if (is_deep())
        unit_ = longest * source.header().a() > 1e-8 * mpc ? Unit{"pc", 1e-6 * mpc / source.header().a()}
                                                           : Unit{"AU", 1.495978707e13 / source.header().a()};
    } else {
      unit_ = longest > 1e-3 * mpc   ? Unit{"kpc", 1e-3 * mpc}
              : longest > 1e-8 * mpc ? Unit{"pc", 1e-6 * mpc}
                                     : Unit{"cm", 1};
    }
  }

  Panel panel(const std::string& field) const {
    const bool by_mass = !field.ends_with("density") && field != "pressure" && source_.has("density") && !slice_ &&
                         !geometry_.is_flat(axis_);
    Panel result{.title = title(by_mass),
                 .quantity = caption(field, source_.units(field)),
                 .horizontal = side(sides_[0]),
                 .vertical = side(sides_[1])};
    result.values.resize(pixels(sides_[0]) * pixels(sides_[1]));
    std::vector<double> weights(result.values.size());
    for (Index grid = grids_.begin; grid < grids_.end; ++grid) {
      const mesh::Field values = source_.field(field, grid);
      const mesh::Field density = by_mass ? source_.field("density", grid) : mesh::Field();
      const auto weight = [&](Index n) { return by_mass ? density[n] : 1; };
      add_to_pixels(
          grid, [&](Index n) { return values[n] * weight(n); }, result.values);
      add_to_pixels(grid, weight, weights);
    }
    for (std::size_t i = 0; i < weights.size(); ++i) result.values[i] /= weights[i];
    return result;
  }

  const std::string& unit_name() const { return unit_.name; }

 private:
  struct Unit {
    std::string name;
    double cm;
  };

  // The axes then count from the grid's corner, since the box's would take too many digits.
  bool is_deep() const { return source_.header().is_adaptive && geometry_.level > 6; }

  // How many cells of a level span one of the view's own, and the whole view.
  Index refinement(Axis axis, int level) const {
    return geometry_.is_flat(axis) ? 1 : Index{1} << (level - geometry_.level);
  }
  Index extent(Axis axis, int level) const { return geometry_.cells[axis] * refinement(axis, level); }

  Index cells_per_pixel(Axis axis) const { return (extent(axis, pixel_level_) + most_pixels - 1) / most_pixels; }
  Index pixels(Axis axis) const {
    return (extent(axis, pixel_level_) + cells_per_pixel(axis) - 1) / cells_per_pixel(axis);
  }

  Panel::Side side(Axis axis) const {
    Panel::Side result{.label = fmt::format("{} ({})", name(axis), unit_.name)};
    for (Index pixel = 0; pixel <= pixels(axis); ++pixel) {
      const double length = geometry_.face(axis, std::min(pixel * cells_per_pixel(axis), extent(axis, pixel_level_)));
      result.edges.push_back(
          ((is_deep() ? 0 : geometry_.origin(axis)) + length / static_cast<double>(refinement(axis, pixel_level_))) /
          unit_.cm);
    }
    return result;
  }

  // The layer that a slice takes of a level, counted from the view's corner.
  Index layer(double slice, int level) const {
    const double coordinate = geometry_.coordinate_at(axis_, slice * geometry_.size[axis_]);
    return std::min(static_cast<Index>(coordinate * static_cast<double>(refinement(axis_, level))),
                    extent(axis_, level) - 1);
  }

  std::string title(bool by_mass) const {
    std::string when = moment(source_.header());
    if (geometry_.level > 0) when += fmt::format(", level {}", geometry_.level);
    if (geometry_.is_flat(axis_)) return when;
    if (!slice_) return fmt::format("{}, {}mean along {}", when, by_mass ? "mass-weighted " : "", name(axis_));
    return fmt::format("{}, slice {:.3g} of the way along {}", when,
                       geometry_.centre(axis_, layer(*slice_, geometry_.level)) / geometry_.size[axis_], name(axis_));
  }

  // A level's cells are summed in bins that are as wide as they or as a pixel, whichever is more.
  template <class Value>
  void add_to_pixels(Index grid, Value value, std::vector<double>& sums) const {
    const mesh::Geometry& own = source_.grid(grid).geometry;
    const int level = own.level;
    const Axis u = sides_[0];
    const Axis v = sides_[1];
    Index3 first{};  // of its cells, from the view's corner
    Triple<std::vector<Index>> bin_of;
    Index3 pixels_per_bin{};
    double share = slice_ ? 1 : 1 / static_cast<double>(refinement(axis_, level));  // of a pixel's column, in a cell
    for (const Axis axis : all_axes) first[axis] = own.first[axis] - geometry_.first[axis] * refinement(axis, level);
    for (const Axis axis : sides_) {
      const Index merged = std::max<Index>(refinement(axis, level) / refinement(axis, pixel_level_), 1);
      for (Index i = 0; i < own.cells[axis]; ++i)
        bin_of[axis].push_back((first[axis] + i) / (merged * cells_per_pixel(axis)));
      pixels_per_bin[axis] = std::max<Index>(refinement(axis, pixel_level_) / refinement(axis, level), 1);
      share /= static_cast<double>(merged);
    }
    const Range columns{bin_of[u].front(), bin_of[u].back() + 1};
    const Range rows{bin_of[v].front(), bin_of[v].back() + 1};
    const Index depth = extent(axis_, level);  // a grid may cross the view's periodic sides
    const Index sliced = slice_ ? modulo(layer(*slice_, level) - first[axis_], depth) : 0;
    const auto place = [&](Index column, Index row) {
      return (column - columns.begin) * rows.size() + row - rows.begin;
    };
    const std::vector<double> bins =
        sum_in_bins(source_.grid().communicator, columns.size() * rows.size(), [&](auto add) {
          for_each_exposed_cell(source_, grid, [&](Index n, const Index3& cell, double volume) {
            if (!slice_ || cell[axis_] == sliced) add(place(bin_of[u][cell[u]], bin_of[v][cell[v]]), value(n) * volume);
          });
        });
    const Index width = pixels(u);
    const Index height = pixels(v);
    for (Index i = columns.begin * pixels_per_bin[u]; i < columns.end * pixels_per_bin[u]; ++i)
      for (Index j = rows.begin * pixels_per_bin[v]; j < rows.end * pixels_per_bin[v]; ++j)
        sums[i % width * height + j % height] += share * bins[place(i / pixels_per_bin[u], j / pixels_per_bin[v])];
  }

  const io::Source& source_;
  Range grids_;  // the one that is shown, and those in it
  const mesh::Geometry& geometry_;
  Axis axis_;
  std::array<Axis, 2> sides_;
  std::optional<double> slice_;
  int pixel_level_;  // whose cells the pixels are, or groups of them
  Unit unit_;
};

// Where a level has several grids, this takes the one around the densest cell, or failing that the first.
Index grid_of_level(const io::Source& source, int level) {
  if (level == 0) return 0;
  const amr::Layout& layout = source.header().grids;
  const bool has_matter = source.has("density") || source.has("dark_matter_density");
  Index grid = source.header().is_adaptive && has_matter ? densest_cell(source).grid : 0;
  if (layout[grid].level < level) return std::ranges::find(layout, level, &mesh::Geometry::level) - layout.begin();
  while (layout[grid].level > level) --grid;
  return grid;
}

}  // namespace

bool names_hdf5(const io::Path& path) {
  const std::string ending = lower_case(path.extension().string());
  return ending == ".h5" || ending == ".hdf5";
}

std::string moment(const io::Header& header) {
  return header.cosmology ? fmt::format("z = {:.4g}", header.redshift) : fmt::format("t = {:.4g} s", header.time);
}

void write_image(const io::Source& source, const ImageOptions& options, const io::Output& output, Renderer render) {
  if (options.level > source.finest_level())
    throw InputError("--level is {}, but the finest of {} is {}.", *options.level, source.name(),
                     source.finest_level());
  const View view(source, options, grid_of_level(source, options.level.value_or(0)));
  const std::vector<std::string> fields = options.fields.empty() ? default_fields(source) : options.fields;
  std::vector<Panel> panels;
  std::vector<std::string> units;
  for (const std::string& field : fields) {
    panels.push_back(view.panel(field));
    units.push_back(source.units(field));
  }
  if (source.grid_count() > 1 && !options.level && !options.slice && !names_hdf5(output.path())) {
    const View finest(source, options, grid_of_level(source, source.finest_level()));
    for (const std::string& field : fields) panels.push_back(finest.panel(field));
  }
  source.grid().communicator.on_root([&] {
    if (!names_hdf5(output.path())) return output.write(render(panels));
    io::hdf5::File file = io::hdf5::File::create(output, parallel::Communicator::self());
    file.set("redshift", source.header().redshift);
    file.set("time", source.header().time);
    file.set("axis", std::string(1, name(options.axis)));
    const Panel& first = panels.front();
    for (std::size_t i = 0; i < panels.size(); ++i) {
      const io::hdf5::Object dataset =
          file.write_whole(fields[i], {first.horizontal.cells(), first.vertical.cells()}, panels[i].values, units[i]);
      dataset.set("description", panels[i].title);
    }
    for (const int i : {0, 1}) {
      const std::vector<double>& edges = (i == 0 ? first.horizontal : first.vertical).edges;
      file.write_whole(fmt::format("{}_edges", name(across(options.axis)[i])), {std::ssize(edges)}, edges,
                       view.unit_name());
    }
    file.commit();
  });
}

}  // namespace phanes::analysis
