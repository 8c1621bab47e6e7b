#pragma once

#include <memory>
#include <vector>

#include "phanes/app/plan.hpp"
#include "phanes/io/console.hpp"
#include "phanes/io/manifest.hpp"

namespace phanes::app {

// A run's output directory: its lock, and which of its files a job keeps, removes or sets aside. For one rank to use.
class Directory {
 public:
  using Files = std::vector<io::Path>;

  Directory(const io::Path& path, io::Console& console)
      : path_(path), manifest_(path, [&console](const std::string& warning) { console.warn(warning); }) {}
  ~Directory();
  Directory(const Directory&) = delete;
  Directory& operator=(const Directory&) = delete;

  io::Path operator/(const std::string& name) const { return path_ / name; }
  io::Output output(const std::string& name) { return {path_ / name, &manifest_}; }
  io::Manifest& manifest() { return manifest_; }

  // Throws an InputError if the directory could not be made or written to. Makes nothing.
  void require_writable() const;

  // Makes the directory, keeps other jobs out of it for as long as this process lives, and reads its manifest. Throws
  // an InputError if a job is there. Returns false if the file system has no locks.
  bool claim();

  bool exists() const;

  // The files that are named as checkpoints, whoever wrote them, with the newest first.
  Files checkpoints() const;

  // The files that an earlier run wrote, or that are named as this one's results will be.
  Files results(const Plan& plan) const;

  // Whether an earlier run got no further than its history.
  bool holds_only_a_start(const Plan& plan) const;

  // The run's own files and any checkpoints: all of them, or those after a clock at which it had so many snapshots.
  Files replaceable() const;
  Files replaceable_after(const Schedule& schedule, const Clock& clock, Index snapshots, double density) const;

  // Removes the run's own checkpoints, but for the newest.
  void keep_checkpoints(Index count);

 private:
  io::Path path_;
  io::Manifest manifest_;
  std::unique_ptr<io::OpenFile> lock_;
  bool is_locked_ = false;
};

}  // namespace phanes::app
