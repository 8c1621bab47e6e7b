#include "phanes/app/directory.hpp"

#include <unistd.h>

#include <cstring>
#include <thread>

namespace phanes::app {
namespace {

namespace fs = std::filesystem;
using io::FileName;

constexpr const char* lock_name = ".lock";

// The ranks of a killed job may outlive its mpirun by a moment.
constexpr double patience_seconds = 3;

}  // namespace

// A file of that name with anything in it is the user's.
Directory::~Directory() {
  std::error_code ignored;
  if (lock_ && fs::file_size(path_ / lock_name, ignored) == 0) fs::remove(path_ / lock_name, ignored);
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
  const io::Path parameters = path_ / io::parameters_name;
  if (fs::is_regular_file(parameters, ignored) && fs::file_size(parameters, ignored) > 0 &&
      !io::read_file(parameters).starts_with(parameters_heading))
    throw InputError(
        "output.directory: the run would replace {}, which no run wrote. Rename it, or choose another directory.",
        parameters.string());
}

bool Directory::claim() {
  std::error_code error;
  fs::create_directories(path_, error);
  if (error.value() == ENOSPC || error.value() == EDQUOT)
    throw Error("{} cannot be made: {}.", path_.string(), error.message());
  if (error) throw InputError("output.directory: {} cannot be made: {}.", path_.string(), error.message());
  for (const Stopwatch waiting; !lock_; std::this_thread::sleep_for(std::chrono::milliseconds(lock_ ? 0 : 50))) {
    if (waiting.seconds() > patience_seconds)
      throw InputError(
          "output.directory: another job is writing to {}, and holds its lock. Wait for it, or choose another "
          "directory.",
          path_.string());
    auto file = std::make_unique<io::OpenFile>(path_ / lock_name, io::OpenFile::appending);
    const int cause = file->try_lock();
    is_locked_ = cause == 0;
    // A job that ends removes its lock file, so the one that has been locked may no longer be in the directory.
    if (is_locked_ ? !file->has_its_name() : cause == EWOULDBLOCK) continue;
    lock_ = std::move(file);
    manifest_.load();
  }
  return is_locked_;
}

Directory::Files Directory::checkpoints() const {
  Files found = io::list_directory(path_);
  std::erase_if(found, [](const io::Path& file) { return FileName::of(file).kind != FileName::checkpoint; });
  std::ranges::sort(found, std::greater{}, [](const io::Path& file) { return FileName::of(file).number; });
  return found;
}

Directory::Files Directory::results(const Plan& plan) const {
  const Files listed = manifest_.listed();
  Files found = io::list_directory(path_);
  std::erase_if(found, [&](const io::Path& file) {
    const FileName name = FileName::of(file);
    return name.kind == FileName::other ||
           (name.kind == FileName::product && std::ranges::count(plan.products, name.word) == 0 &&
            std::ranges::count(listed, file) == 0);
  });
  return found;
}

bool Directory::holds_only_a_start(const Plan& plan) const {
  const io::Path history = path_ / io::history_name;
  return results(plan) == Files{history} && manifest_.owns(history) &&
         std::ranges::all_of(manifest_.listed(), [&](const io::Path& file) {
           return file == history || FileName::of(file).kind == FileName::other;
         });
}

// Checkpoints come first, so that none outlives the files that it vouches for. Listed files that are gone count too.
Directory::Files Directory::replaceable() const {
  Files found = checkpoints();
  for (const io::Path& file : manifest_.listed()) {
    const FileName::Kind kind = FileName::of(file).kind;
    if (!io::is_taken(file) || (kind != FileName::other && kind != FileName::checkpoint && manifest_.owns(file)))
      found.push_back(file);
  }
  return found;
}

Directory::Files Directory::replaceable_after(const Schedule& schedule, const Clock& clock, Index snapshots,
                                              double density) const {
  Files found = replaceable();
  std::erase_if(found, [&](const io::Path& file) {
    const FileName name = FileName::of(file);
    const bool is_later =
        (name.kind == FileName::snapshot && name.number >= static_cast<double>(snapshots)) ||
        (name.kind == FileName::checkpoint && name.number > static_cast<double>(clock.step)) ||
        (name.kind == FileName::product &&
         (name.at_density ? name.number * schedule.mass_per_nucleus > density * (1 + 1e-3)
                          : schedule.is_before(io::rounded_moment(schedule.moment(clock)), name.number)));
    return !is_later || !io::is_taken(file);
  });
  return found;
}

void Directory::keep_checkpoints(Index count) {
  for (const io::Path& file : checkpoints())
    if (manifest_.owns(file) && --count < 0) manifest_.clear(file);
}

}  // namespace phanes::app
