#include "phanes/amr/load_balance.hpp"
#include "phanes/app/commands.hpp"
#include "phanes/app/resources.hpp"
#include "phanes/core/text.hpp"
#include "phanes/io/integrity.hpp"
#include "phanes/io/run_files.hpp"
#include "phanes/parallel/machine.hpp"
#include "phanes/render/figure.hpp"

namespace phanes::app {

namespace {

bool holds_state(const io::Path& file) {
  try {
    io::require_parsable(file);
    return io::hdf5::File::open(file, parallel::Communicator::self()).has_attribute("format_version");
  } catch (const InputError&) {
    return false;
  }
}

// The snapshot's parameters give the linear power. They may name a table that is gone, or not be a run's at all.
analysis::LinearPower linear_power_of(const io::Source& source) {
  try {
    return parameters_of(source).plan.initial_state.linear_power;
  } catch (const InputError&) {
    return {};
  }
}

}  // namespace

void require_output_file(const io::Path& output) {
  std::error_code ignored;
  if (is_directory(output, ignored) || !is_directory(absolute(output).parent_path(), ignored))
    throw InputError("--output {} must name a file in a directory that exists.", output.string());
}

Input parameters_of(const io::Source& source, const std::vector<std::string>& changes) {
  return Input::from_checkpoint(source.name(), {.parameters_yaml = source.header().parameters_yaml}, changes,
                                source.grid().communicator);
}

std::unique_ptr<io::Snapshot> open_snapshot(const io::Path& path, const analysis::Product& product,
                                            const parallel::Communicator& ranks) {
  constexpr Index ghost_depth = 2;
  constexpr double words_in_a_particle = 8;
  const double bytes_per_cell =
      8 * (2 + product.words_per_cell +  // with a particle in each, if it reads them
           (product.words_per_particle > 0 ? product.words_per_particle + words_in_a_particle : 0));
  const io::Header header = io::Header::read(io::hdf5::File::open(path, ranks));
  if (const int level = header.geometry.level; level > 0)
    throw InputError(
        "{} is level {} of a snapshot. Name the file without _level{}, which leads to all levels; an image takes "
        "--level {}.",
        path.string(), level, level, level);
  const std::vector<mesh::Geometry> grids = header.grids.empty() ? std::vector{header.geometry} : header.grids;
  const Decompositions cuts = amr::balance(
      grids, amr::decompose(std::span(grids).first(header.is_adaptive ? 1 : grids.size()), ranks.size(), ghost_depth),
      ghost_depth);
  const auto workers = ranks.first(cuts[0].ranks());
  if (!workers) return nullptr;
  double cells = 0;
  for (const mesh::Decomposition& cut : cuts)
    cells += static_cast<double>(phanes::product(cut.largest_block()) * cut.ranks()) / workers->size();
  parallel::require_memory(bytes_per_cell * cells, path.string(), *workers);
  return std::make_unique<io::Snapshot>(path, header, amr::spread(grids, cuts, *workers, ghost_depth));
}

void analyze(const analysis::Product& product, const io::Path& snapshot, const analysis::Options& options,
             const io::Path& output, const Session& session) {
  if (product.endings.front() == ".png" && lower_case(output.extension().string()) != ".png" &&
      !analysis::names_hdf5(output))
    throw InputError("--output {} must end in .png for a picture, or in .h5 for its numbers.", output.string());
  session.ranks.on_root([&] {
    if (holds_state(output))
      throw InputError("--output {} is a snapshot or a checkpoint, and would be lost.", output.string());
    if (io::FileName::of(output).kind == io::FileName::history && exists(output))
      throw InputError("--output {} is a run's history, and would be lost.", output.string());
    require_output_file(output);
  });
  const bool has_checksum = io::verify_file(snapshot, session.ranks);
  const std::unique_ptr<io::Snapshot> opened = open_snapshot(snapshot, product, session.ranks);
  if (!opened) return;
  const io::Snapshot& source = *opened;
  if (const std::string lack = product.lack(analysis::AvailableData::of(source), options); !lack.empty())
    throw InputError("{}: {} needs {}.", snapshot.string(), product.name, lack);
  const bool compares_with_theory = product.name == "power" || product.name == "halos";
  analysis::ProductInputs inputs{source, options, compares_with_theory ? linear_power_of(source) : nullptr,
                                 render::draw_figure};
  if (!has_checksum) session.console.say(fmt::format("{} has no checksum, so it is not verified.", snapshot.string()));
  const std::string remark = product.make(inputs, output);
  session.console.say(fmt::format("Wrote {}.{}{}", output.string(), remark.empty() ? "" : " ", remark));
}

}  // namespace phanes::app
