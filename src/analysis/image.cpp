#include "phanes/analysis/image.hpp"

#include <map>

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
  View(const io::Source& source, const ImageOptions& options)
      : source_(source),
        geometry_(source.header().geometry),
        axis_(options.axis),
        sides_(across(axis_)),
        depth_{0, geometry_.cells[axis_]} {
    if (options.slice) {
      const auto cell = static_cast<Index>(geometry_.coordinate_at(axis_, *options.slice * geometry_.size[axis_]));
      depth_.begin = std::min(cell, depth_.end - 1);
      depth_.end = depth_.begin + 1;
    }
    const double longest = larger(geometry_.size[sides_[0]], geometry_.size[sides_[1]]);
    constexpr double mpc = constants::megaparsec;
    if (source.header().cosmology) {
      const bool small = longest < 0.1 * source.header().code_length();
      unit_ = {small ? "comoving kpc/h" : "comoving Mpc/h", source.header().code_length() * (small ? 1e-3 : 1)};
    } else {
      unit_ = longest > 1e-3 * mpc   ? Unit{"kpc", 1e-3 * mpc}
              : longest > 1e-8 * mpc ? Unit{"pc", 1e-6 * mpc}
                                     : Unit{"cm", 1};
    }
  }

  Panel panel(const std::string& field) const {
    const mesh::Field values = source_.field(field);
    const bool by_mass =
        !field.ends_with("density") && field != "pressure" && source_.has("density") && depth_.size() > 1;
    const mesh::Field density = by_mass ? source_.field("density") : mesh::Field();
    Panel result{.title = title(by_mass),
                 .quantity = caption(field, source_.units(field)),
                 .horizontal = side(sides_[0]),
                 .vertical = side(sides_[1])};
    const auto weight = [&](Index n) { return by_mass ? density[n] : 1; };
    result.values = sum_by_pixel([&](Index n) { return values[n] * weight(n); });
    const std::vector<double> weights = sum_by_pixel(weight);
    for (std::size_t i = 0; i < weights.size(); ++i) result.values[i] /= weights[i];
    return result;
  }

  const std::string& unit_name() const { return unit_.name; }

 private:
  struct Unit {
    std::string name;
    double cm;
  };

  Index cells_per_pixel(Axis axis) const { return (geometry_.cells[axis] + most_pixels - 1) / most_pixels; }
  Index pixels(Axis axis) const { return (geometry_.cells[axis] + cells_per_pixel(axis) - 1) / cells_per_pixel(axis); }

  Panel::Side side(Axis axis) const {
    Panel::Side result{.label = fmt::format("{} ({})", name(axis), unit_.name)};
    for (Index pixel = 0; pixel <= pixels(axis); ++pixel)
      result.edges.push_back(geometry_.face(axis, std::min(pixel * cells_per_pixel(axis), geometry_.cells[axis])) /
                             unit_.cm);
    return result;
  }

  std::string title(bool by_mass) const {
    std::string when = moment(source_.header());
    if (geometry_.is_flat(axis_)) return when;
    if (depth_.size() > 1)
      return fmt::format("{}, {}mean along {}", when, by_mass ? "mass-weighted " : "", name(axis_));
    return fmt::format("{}, slice {:.3g} of the way along {}", when,
                       geometry_.centre(axis_, depth_.begin) / geometry_.size[axis_], name(axis_));
  }

  template <class Value>
  std::vector<double> sum_by_pixel(Value value) const {
    const mesh::Grid& grid = source_.grid();
    const Axis u = sides_[0];
    const Axis v = sides_[1];
    const Index du = cells_per_pixel(u);
    const Index dv = cells_per_pixel(v);
    const Index height = pixels(v);
    return sum_in_bins(grid.communicator, pixels(u) * height, [&](auto add) {
      for_each_own_cell(grid, [&](Index n, const Index3& cell, double volume) {
        if (depth_.contains(cell[axis_]))
          add((du == 1 ? cell[u] : cell[u] / du) * height + (dv == 1 ? cell[v] : cell[v] / dv), value(n) * volume);
      });
    });
  }

  const io::Source& source_;
  const mesh::Geometry& geometry_;
  Axis axis_;
  std::array<Axis, 2> sides_;
  Range depth_;
  Unit unit_;
};

}  // namespace

bool names_hdf5(const io::Path& path) {
  const std::string ending = lower_case(path.extension().string());
  return ending == ".h5" || ending == ".hdf5";
}

std::string moment(const io::Header& header) {
  return header.cosmology ? fmt::format("z = {:.4g}", header.redshift) : fmt::format("t = {:.4g} s", header.time);
}

void write_image(const io::Source& source, const ImageOptions& options, const io::Path& path) {
  const View view(source, options);
  const std::vector<std::string> fields = options.fields.empty() ? default_fields(source) : options.fields;
  std::vector<Panel> panels;
  std::vector<std::string> units;
  for (const std::string& field : fields) {
    panels.push_back(view.panel(field));
    units.push_back(source.units(field));
  }
  source.grid().communicator.on_root([&] {
    if (!names_hdf5(path)) return io::write_file(path, draw_figure(panels));
    io::hdf5::File file = io::hdf5::File::create(path, mesh::Communicator::self());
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
