#include <CLI/CLI.hpp>

#include "phanes/app/commands.hpp"
#include "phanes/app/signals.hpp"
#include "phanes/core/text.hpp"
#include "phanes/parallel/machine.hpp"

namespace phanes::app {
namespace {

namespace keys = config::keys;

void require_product(const std::string& name) {
  std::vector<std::string> names;
  for (const analysis::Product& product : analysis::all_products()) names.push_back(product.name);
  if (std::ranges::count(names, name) == 0)
    throw InputError("phanes analyze makes no {}. It makes: {}.", name, join(names));
}

// Unlike CLI::Range, it refuses a NaN.
std::function<std::string(const std::string&)> number_between(double least, double most) {
  return [=](std::string_view text) {
    const std::optional<double> number = take_number(text);
    return number >= least && number <= most ? "" : fmt::format("it must be a number from {:g} to {:g}", least, most);
  };
}

class CommandLine {
 public:
  CommandLine() {
    app_.set_version_flag("--version", "phanes " + io::version());
    app_.require_subcommand(1);
    app_.footer(
        "'phanes FILE' is short for 'phanes run FILE'. Every command also works under mpirun.\n"
        "Exit status: 0 finished, 1 failed, 2 bad input, 3 stopped early with a checkpoint.");
    add_runs();
    add_listings();
    add_analysis();
    add_zoom();
  }

  // Returns what to print in place of running a command.
  std::optional<std::string> parse(std::vector<std::string> arguments) {
    if (arguments.empty()) return app_.help();
    const auto named = [&](const CLI::App* command) { return command->check_name(arguments.front()); };
    if (!arguments.front().starts_with('-') && app_.get_subcommands(named).empty()) {
      std::error_code ignored;
      if (arguments.front().find_first_of("./") == std::string::npos &&
          !std::filesystem::exists(arguments.front(), ignored))
        throw InputError("{} is neither a command nor a file. See phanes --help.", arguments.front());
      arguments.insert(arguments.begin(), "run");
    }
    if (arguments.size() > 1 && arguments[0] == "analyze" && !arguments[1].starts_with('-'))
      require_product(arguments[1]);
    std::ranges::reverse(arguments);
    try {
      app_.parse(arguments);
      if (const std::size_t most = config::longest_list<std::string>; options_.image.fields.size() > most)
        throw InputError("--field names {} fields, and {} are the most.", options_.image.fields.size(), most);
      return std::nullopt;
    } catch (const CLI::Success& request) {
      std::ostringstream text;
      app_.exit(request, text, text);
      return text.str();
    } catch (const CLI::ParseError& error) {
      throw InputError("{}. See --help.", error.what());
    }
  }

  bool is_a_run() const { return app_.got_subcommand("run") || app_.got_subcommand("restart"); }

  ExitStatus execute(const Session& session) const { return action_(session); }

 private:
  template <class Action>
  CLI::App* add_command(CLI::App& parent, const std::string& name, const std::string& summary, Action action) {
    return parent.add_subcommand(name, summary)->callback([this, action] {
      action_ = [action](const Session& session) {
        if constexpr (std::is_void_v<decltype(action(session))>) {
          action(session);
          return finished;
        } else {
          return action(session);
        }
      };
    });
  }

  void add_input(CLI::App* command, const std::string& name, const std::string& meaning) {
    command->add_option(name, file_, meaning)->required()->type_name("");
    command
        ->add_option_function<std::string>(
            "--set", [this](const std::string& assignment) { request_.overrides.push_back(assignment); },
            "Changes a parameter, as in --set mesh.cells=128. May be repeated")
        ->type_name("KEY=VALUE")
        ->trigger_on_parse();
  }

  Request request() const { return {file_, request_.overrides, request_.resume, request_.overwrite}; }

  void add_runs() {
    CLI::App* command =
        add_command(app_, "run", "Run a parameter file", [this](const Session& s) { return run(request(), s); });
    add_input(command, "FILE", "The parameter file");
    command->add_flag("--resume", request_.resume, "Go on from the newest whole checkpoint, or start if there is none")
        ->excludes(
            command->add_flag("--overwrite", request_.overwrite, "Replace an earlier run in the output directory"));

    command = add_command(app_, "restart", "Go on from a checkpoint",
                          [this](const Session& s) { return restart(request(), s); });
    add_input(command, "CHECKPOINT", "It needs no other file");
    command->add_flag("--overwrite", request_.overwrite, "Replace files that are in the way");

    command =
        add_command(app_, "check", "Check a parameter file, and print its resolution, memory and disk use",
                    [this](const Session& s) {
                      const int usual = ranks_ > 0 ? ranks_ : s.ranks.ranks_per_node();
                      check(request(), ranks_ > 0 ? ranks_ : s.ranks.size(), per_node_ > 0 ? per_node_ : usual, s);
                    });
    add_input(command, "FILE", "The parameter file");
    command->add_option("--ranks", ranks_, "The ranks that the run will have")->check(CLI::Range(1, 10'000'000));
    command->add_option("--ranks-per-node", per_node_, "How many of them share a node, if not all")
        ->check(CLI::PositiveNumber);
  }

  void add_listings() {
    add_command(app_, "params", "List every parameter", [this](const Session& s) {
      s.console.say(parameter_listing(markdown_));
    })->add_flag("--markdown", markdown_, "As tables for the manual");

    CLI::App* command =
        add_command(app_, "rates", "Print rate and cooling coefficients, in cgs, as CSV", [this](const Session& s) {
          using chemistry::RateSet;
          const auto set = rate_set_ == "modern"  ? RateSet::modern
                           : rate_set_ == "dense" ? RateSet::dense
                                                  : RateSet::abel97;
          s.console.say(rate_table(set, species_ == 12, temperatures_));
        });
    command->add_option("--rates", rate_set_, "The set of fits")
        ->transform(CLI::IsMember({"modern", "abel97", "dense"}, CLI::ignore_case))
        ->capture_default_str();
    command->add_option("--species", species_, "12 adds deuterium")
        ->check(CLI::IsMember({9, 12}))
        ->capture_default_str();
    command->add_option("--temperature", temperatures_, "In kelvin")
        ->required()
        ->delimiter(',')
        ->check([](std::string_view text) { return take_number(text) > 0 ? "" : "it must be a number above 0"; });
  }

  void add_analysis() {
    CLI::App& parent = *app_.add_subcommand("analyze", "Make a product from a snapshot")->require_subcommand(1);
    for (const analysis::Product& product : analysis::all_products()) {
      CLI::App* command = add_command(parent, product.name, product.summary, [this, &product](const Session& s) {
        analyze(product, file_, options_, output_, s);
      });
      command->add_option("SNAPSHOT", file_, "The snapshot")->required()->type_name("");
      command->add_option("-o,--output", output_, "The file to write")->required()->type_name("FILE");
    }
    add_halo_options(parent.get_subcommand("halos"));
    add_spectra_options(parent.get_subcommand("spectra"));
    parent.get_subcommand("phase")
        ->add_option_function<std::string>(
            "--density", [this](const std::string& kind) { options_.phase.proper_density = kind == "proper"; },
            "The density over the mean, which is the default, or the proper one")
        ->transform(CLI::IsMember({"overdensity", "proper"}, CLI::ignore_case));
    add_profile_options(parent.get_subcommand("profile"));
    add_image_options(parent.get_subcommand("image"));
  }

  void add_zoom() {
    CLI::App* command =
        add_command(app_, "zoom", "Write the parameter file of a zoom on a halo", [this](const Session& s) {
          zoom({file_, output_, zoom_.halo, zoom_.levels, zoom_.particle_levels, options_.halos}, s);
        });
    command->add_option("SNAPSHOT", file_, "Of a run with generated initial conditions")->required()->type_name("");
    command->add_option("-o,--output", output_, "The file to write")->required()->type_name("FILE");
    command->add_option("--halo", zoom_.halo, "Its number in the catalogue: 0 is the heaviest")->capture_default_str();
    command->add_option("--levels", zoom_.levels, "Nested grids, each twice as fine as the last")
        ->check(number_between(1, 20))
        ->capture_default_str();
    command
        ->add_option(
            "--particle-levels", zoom_.particle_levels,
            "How many of them add modes and particles; by default as many as stay under 128^3 cells, or the root's")
        ->check(number_between(1, 20));
    add_halo_options(command);
  }

  void add_halo_options(CLI::App* command) {
    command->add_option("-b,--linking-length", options_.halos.linking_length, "In mean spacings of the particles")
        ->check(number_between(1e-6, 1))
        ->capture_default_str();
    command->add_option("--min-particles", options_.halos.min_particles, "The fewest in a halo")
        ->check(number_between(1, 1e15))
        ->capture_default_str();
  }

  void add_spectra_options(CLI::App* command) {
    add_axis(command, options_.spectra.axis, "The line of sight; x by default");
    command->add_option("--stride", options_.spectra.stride, "Cells from one sight line to the next")
        ->check(number_between(1, 1e15))
        ->capture_default_str();
    analysis::SpectraOptions& spectra = options_.spectra;
    add_like_key(command, "--mean-flux", "F|observed", keys::mean_flux,
                 "Rescale the optical depths to give this mean flux",
                 [&spectra](const std::vector<config::NumberOrChoice>& flux) {
                   spectra.mean_flux = flux.front().number;
                   spectra.has_observed_flux = !spectra.mean_flux;
                 });
    add_like_key(command, "--line", "HI|HeII", keys::spectral_line, "The absorber; HI by default",
                 [&spectra](const std::string& name) {
                   spectra.line = name == "HI" ? analysis::Line::HI : analysis::Line::HeII;
                 });
    add_like_key(command, "--resolution", "'FWHM km/s'", keys::spectral_resolution,
                 "Smooth the flux as an instrument does", [&spectra](double width) { spectra.resolution = width; });
    add_like_key(command, "--noise", "SIGMA", keys::spectral_noise, "Add Gaussian noise to the flux in each pixel",
                 [&spectra](double deviation) { spectra.noise = deviation; });
    command->add_option("--seed", spectra.seed, "Of the noise")->capture_default_str();
  }

  // An option whose value is written as that of a key is.
  template <class T, class Take>
  static void add_like_key(CLI::App* command, const std::string& name, const std::string& form,
                           const config::Parameter<T>& key, const std::string& meaning, Take take) {
    const auto read = [=, &key](const std::string& text) {
      try {
        take(key.read({.kind = config::Value::scalar, .text = text}, key, {}));
      } catch (const InputError& error) {
        throw CLI::ValidationError(name, error.what());
      }
    };
    command->add_option_function<std::string>(name, read, meaning)->type_name(form);
  }

  void add_profile_options(CLI::App* command) {
    analysis::ProfileOptions& profile = options_.profile;
    const auto read_centre = [&profile](const std::vector<std::string>& words) {
      profile.at_densest = words.size() == 1 && lower_case(words[0]) == "densest";
      for (const std::string& word : words)
        if (double number = 0; CLI::detail::lexical_cast(word, number)) profile.centre.push_back(number);
      if (!profile.at_densest && (words.size() != 3 || profile.centre.size() != 3))
        throw CLI::ValidationError("--centre", "it takes 3 numbers, as x,y,z, or the word densest");
    };
    command
        ->add_option_function<std::vector<std::string>>(
            "--centre,--center", read_centre,
            "As x,y,z in comoving Mpc/h, or in cm without expansion; or densest, for the densest cell")
        ->delimiter(',')
        ->expected(1, 3)
        ->allow_extra_args(false)
        ->excludes(command->add_option(
            "--halo", profile.halo,
            "Its number in the catalogue. By default 0, the heaviest; with no halos, the densest cell"));
    command
        ->add_option("--radius", profile.radius,
                     "Of the last shell, in the same unit; by default 5 r200, or half of the box")
        ->check(number_between(1e-30, 1e30));
    command->add_option("--shells-per-decade", profile.shells_per_decade, "Of the radius")
        ->check(number_between(1, 1000))
        ->capture_default_str();
    add_halo_options(command);
  }

  void add_image_options(CLI::App* image) {
    image
        ->add_option("--field", options_.image.fields,
                     "Fields to show side by side; by default the density, and H2 or the temperature")
        ->delimiter(',')
        ->allow_extra_args(false);
    add_axis(image, options_.image.axis, "The line of sight; z by default");
    image->add_option("--slice", options_.image.slice, "Cut at this fraction of the box or level, rather than project")
        ->check(number_between(0, 1));
    image->add_option("--level", options_.image.level, "Show only the extent of this nested level")
        ->check(number_between(0, 1000));
  }

  static void add_axis(CLI::App* command, Axis& axis, const std::string& meaning) {
    command
        ->add_option_function<std::string>(
            "--axis", [&axis](const std::string& letter) { axis = static_cast<Axis>(letter[0] - 'x'); }, meaning)
        ->transform(CLI::IsMember({"x", "y", "z"}, CLI::ignore_case));
  }

  CLI::App app_{"Phanes: cosmological hydrodynamics, dark matter and primordial chemistry.", "phanes"};
  std::function<ExitStatus(const Session&)> action_;
  std::string file_, output_;
  Request request_;
  int ranks_ = 0, per_node_ = 0;
  bool markdown_ = false;
  std::string rate_set_ = "modern";
  int species_ = 9;
  std::vector<double> temperatures_;
  analysis::Options options_;
  ZoomRequest zoom_;
};

void complain(const std::string& message) {
  std::fputs(("error: " + message + '\n').c_str(), stderr);
  std::fflush(stderr);
}

}  // namespace

int main(int argument_count, char** arguments) {
  const Stopwatch since_start;
  CommandLine command_line;
  std::optional<std::string> reply;
  std::string mistake;
  try {
    reply = command_line.parse({arguments + 1, arguments + argument_count});
    if (command_line.is_a_run()) catch_stop_signals();  // before MPI starts, which takes a while
  } catch (const InputError& error) {
    mistake = error.what();
  }

  io::hdf5::start();
  const parallel::MpiRuntime mpi;
  if (mistake.empty() && command_line.is_a_run()) catch_stop_signals();  // MPICH takes SIGUSR1 to mean a dead rank
  const parallel::Communicator world = parallel::Communicator::world();
  ExitStatus status = finished;
  try {
    io::Console console(world);
    if (!mistake.empty()) throw InputError("{}", mistake);
    parallel::choose_threads(world);
    if (reply) console.say(std::string(trim(*reply)));
    if (!reply) status = command_line.execute({world, console, since_start});
  } catch (const Error& error) {
    status = dynamic_cast<const InputError*>(&error) != nullptr ? bad_input : failed;
    if (world.is_root()) complain(error.what());
  } catch (const std::exception& error) {  // on this rank alone, so the others cannot be told
    complain(fmt::format("rank {}: {}", world.rank(),
                         dynamic_cast<const std::bad_alloc*>(&error) != nullptr ? "out of memory" : error.what()));
    if (world.size() > 1) MPI_Abort(world.handle(), failed);
    status = failed;
  }
  return world.max_at_leisure(status);  // idle ranks wait here
}

}  // namespace phanes::app
