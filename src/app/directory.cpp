#include "phanes/app/directory.hpp"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cstring>
#include <fstream>
#include <thread>

#include "phanes/app/products.hpp"
#include "phanes/core/text.hpp"
#include "phanes/core/timers.hpp"

namespace phanes::app {
namespace {

namespace fs = std::filesystem;

constexpr const char* lock_name = ".lock";

// The ranks of a killed job may outlive its mpirun by a moment.
constexpr double patience_seconds = 3;

// The number in a name such as snapshot_0012.h5 or snapshot_0012_level1.h5.
std::optional<double> number_after(const io::Path& file, const std::string& prefix, const std::string& ending) {
  const std::string name = file.filename().string();
  if (!name.starts_with(prefix) || !name.ends_with(ending)) return std::nullopt;
  std::string_view rest = std::string_view(name).substr(prefix.size(), name.size() - prefix.size() - ending.size());
  const auto number = take_number(rest);
  return rest.empty() || rest.starts_with("_level") ? number : std::nullopt;
}

std::optional<double> snapshot_number(const io::Path& file) { return number_after(file, "snapshot_", ".h5"); }
std::optional<double> checkpoint_step(const io::Path& file) { return number_after(file, "checkpoint_", ".h5"); }

std::optional<double> product_moment(const io::Path& file) {
  for (const Product& product : all_products())
    for (const char* letter : {"_z", "_t"})
      for (const std::string& ending : product.endings)
        if (const auto moment = number_after(file, product.name + letter, ending)) return moment;
  return std::nullopt;
}

std::string moment_name(double moment) { return fmt::format("{:.8g}", moment); }

// A job that ends removes its lock file, so the one that has been locked may no longer be the one in the directory.
bool is_same_file(int descriptor, const io::Path& path) {
  struct stat opened {};
  struct stat named {};
  return fstat(descriptor, &opened) == 0 && stat(path.c_str(), &named) == 0 && opened.st_ino == named.st_ino;
}

}  // namespace

Directory::~Directory() {
  if (lock_ < 0) return;
  unlink((path_ / lock_name).c_str());
  close(lock_);
}

io::Path Directory::snapshot(Index number) const { return path_ / fmt::format("snapshot_{:04}.h5", number); }
io::Path Directory::checkpoint(Index step) const { return path_ / fmt::format("checkpoint_{:06}.h5", step); }

io::Path Directory::product(const std::string& name, const std::string& ending, const Schedule& schedule,
                            const Clock& clock) const {
  return path_ /
         fmt::format("{}_{}{}{}", name, schedule.expands ? 'z' : 't', moment_name(schedule.moment(clock)), ending);
}

bool Directory::exists() const {
  std::error_code ignored;
  return fs::is_directory(path_, ignored);
}

void Directory::require_writable() const {
  std::error_code ignored;
  io::Path nearest = path_;
  while (!fs::exists(nearest, ignored) && nearest.has_relative_path()) nearest = nearest.parent_path();
  const int cause = !fs::is_directory(nearest, ignored)         ? ENOTDIR
                    : access(nearest.c_str(), W_OK | X_OK) == 0 ? 0
                                                                : errno;
  if (cause != 0)
    throw InputError("output.directory: {} cannot be written to: {}.", nearest.string(), std::strerror(cause));
  const io::Path parameters = path_ / "parameters.yaml";
  if (std::string line; std::getline(std::ifstream(parameters), line) && trim(line) != parameters_heading)
    throw InputError(
        "output.directory: the run would replace {}, which no run wrote. Rename it, or choose another directory.",
        parameters.string());
}

bool Directory::claim() {
  if (lock_ >= 0) return true;
  std::error_code error;
  fs::create_directories(path_, error);
  if (error) throw InputError("output.directory: {} cannot be made: {}.", path_.string(), error.message());
  const io::Path file = path_ / lock_name;
  for (const Stopwatch waiting; waiting.seconds() < patience_seconds;
       std::this_thread::sleep_for(std::chrono::milliseconds(50))) {
    const int descriptor = open(file.c_str(), O_RDWR | O_CREAT | O_CLOEXEC, 0666);
    if (descriptor < 0)
      throw InputError("output.directory: {} cannot be written to: {}.", path_.string(), std::strerror(errno));
    const bool locked = flock(descriptor, LOCK_EX | LOCK_NB) == 0;
    if (locked ? is_same_file(descriptor, file) : errno != EWOULDBLOCK) {
      lock_ = descriptor;
      return locked;
    }
    close(descriptor);
  }
  throw InputError(
      "output.directory: another job is writing to {}, and holds its lock. Wait for it, or choose another directory.",
      path_.string());
}

std::vector<io::Path> Directory::files() const {
  std::vector<io::Path> found;
  std::error_code ignored;
  for (const fs::directory_entry& entry : fs::directory_iterator(path_, ignored)) found.push_back(entry.path());
  std::ranges::sort(found);
  return found;
}

std::vector<io::Path> Directory::checkpoints() const {
  std::vector<io::Path> found = files();
  std::erase_if(found, [](const io::Path& file) { return !checkpoint_step(file); });
  std::ranges::sort(found, std::greater{}, checkpoint_step);
  return found;
}

std::vector<io::Path> Directory::results() const {
  std::vector<io::Path> found = files();
  std::erase_if(found, [](const io::Path& file) {
    const auto name = file.filename();
    const bool named = name == "history.csv" || name == "zone.csv" || name == "summary.json";
    return !named && !snapshot_number(file) && !checkpoint_step(file) && !product_moment(file);
  });
  return found;
}

std::vector<io::Path> Directory::results_after(const Schedule& schedule, const Clock& clock, Index snapshots) const {
  const double now = std::stod(moment_name(schedule.moment(clock)));
  std::vector<io::Path> found = files();
  std::erase_if(found, [&](const io::Path& file) {
    return !(snapshot_number(file) >= static_cast<double>(snapshots) ||
             checkpoint_step(file) > static_cast<double>(clock.step) ||
             schedule.is_before(now, product_moment(file).value_or(now)));
  });
  return found;
}

void Directory::remove(const std::vector<io::Path>& files) {
  for (const io::Path& file : files)
    if (unlink(file.c_str()) != 0 && errno != ENOENT)
      throw Error("{} cannot be removed: {}.", file.string(), std::strerror(errno));
}

void Directory::remove_unfinished_files() const {
  std::vector<io::Path> found = files();
  std::erase_if(found, [](const io::Path& file) { return !io::is_partial(file); });
  remove(found);
}

void Directory::keep_checkpoints(Index count) const {
  const std::vector<io::Path> all = checkpoints();
  remove({all.begin() + std::min(count, std::ssize(all)), all.end()});
}

}  // namespace phanes::app
