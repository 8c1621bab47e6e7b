#include "phanes/app/commands.hpp"
#include "phanes/app/resources.hpp"

namespace phanes::app {

namespace {

bool holds_state(const io::Path& file) {
  try {
    return io::hdf5::File::open(file, mesh::Communicator::self()).has_attribute("format_version");
  } catch (const InputError&) {
    return false;
  }
}

// From the parameters that the snapshot keeps. They may name a table that is gone, or not be a run's at all.
analysis::LinearPower linear_power_of(const io::Source& source) {
  try {
    return Input::from_checkpoint(source.name(), {.parameters_yaml = source.header().parameters_yaml}, {},
                                  source.grid().communicator)
        .plan.initial_state.linear_power;
  } catch (const InputError&) {
    return {};
  }
}

}  // namespace

void analyze(const Product& product, const io::Path& snapshot, const analysis::Options& options, const io::Path& output,
             const Session& session) {
  constexpr Index ghost_depth = 2;
  constexpr double words_in_a_particle = 8;
  const double bytes_per_cell =
      8 * (2 + product.words_per_cell +  // with a particle in each, if it reads them
           (product.words_per_particle > 0 ? product.words_per_particle + words_in_a_particle : 0));
  const io::Header header = io::Header::read(io::hdf5::File::open(snapshot, session.ranks));
  session.ranks.on_root([&] {
    std::error_code ignored;
    if (holds_state(output))
      throw InputError("--output {} is a snapshot or a checkpoint, and would be lost.", output.string());
    const io::Path directory = absolute(output).parent_path();
    if (is_directory(output, ignored) || !is_directory(directory, ignored))
      throw InputError("--output {} must name a file in a directory that exists.", output.string());
  });
  const auto decomposition = mesh::Decomposition::best(header.geometry.cells, session.ranks.size(), ghost_depth);
  const auto workers = session.ranks.first(decomposition.ranks());
  if (!workers) return;
  require_memory(bytes_per_cell * static_cast<double>(phanes::product(decomposition.largest_block())),
                 snapshot.string(), *workers);
  const io::Snapshot source(snapshot, header, mesh::Grid(header.geometry, decomposition, *workers, ghost_depth));
  if (const std::string lack = product.lack(Material::of(source), options); !lack.empty())
    throw InputError("{}: {} needs {}.", snapshot.string(), product.name, lack);
  const bool compares_with_theory = product.name == "power" || product.name == "halos";
  const std::string remark =
      product.make(source, {options, compares_with_theory ? linear_power_of(source) : nullptr}, output);
  session.console.say(fmt::format("Wrote {}.{}{}", output.string(), remark.empty() ? "" : " ", remark));
}

}  // namespace phanes::app
