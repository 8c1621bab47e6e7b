#include "phanes/io/files.hpp"

#include <fcntl.h>
#include <unistd.h>

#include <cerrno>
#include <cstring>

#include "phanes/core/errors.hpp"

namespace phanes::io {
namespace {

constexpr std::string_view partial_ending = ".partial";

[[noreturn]] void fail(const Path& path, int cause) {
  const Path name = is_partial(path) ? path.parent_path() / path.stem().string().substr(1) : path;
  throw Error("{} cannot be written: {}.", name.string(), std::strerror(cause));
}

// Returns errno, or 0.
int sync_path(const Path& path) {
  const int descriptor = ::open(path.empty() ? "." : path.c_str(), O_RDONLY | O_CLOEXEC);
  if (descriptor < 0) return errno;
  const int cause = ::fsync(descriptor) == 0 || errno == EINVAL ? 0 : errno;
  ::close(descriptor);
  return cause;
}

}  // namespace

std::string shown(const Path& path) {
  std::error_code ignored;
  const std::string relative = path.lexically_relative(std::filesystem::current_path(ignored)).string();
  return relative.empty() || relative.starts_with("..") ? path.string() : relative;
}

Path partial_path(const Path& path) {
  return path.parent_path() / fmt::format(".{}{}", path.filename().string(), partial_ending);
}

bool is_partial(const Path& path) {
  return path.extension() == partial_ending && path.filename().string().starts_with('.');
}

void publish(const Path& path) {
  const Path partial = partial_path(path);
  if (const int cause = sync_path(partial); cause != 0) fail(path, cause);
  if (::rename(partial.c_str(), path.c_str()) != 0) fail(path, errno);
  sync_path(path.parent_path());  // not every file system can sync a directory
}

void write_file(const Path& path, std::string_view contents) {
  const Path partial = partial_path(path);
  try {
    ::unlink(partial.c_str());
    Log(partial).append(contents);
    publish(path);
  } catch (const Error&) {
    ::unlink(partial.c_str());
    throw;
  }
}

void reserve_space([[maybe_unused]] const Path& path, [[maybe_unused]] std::size_t offset,
                   [[maybe_unused]] std::size_t bytes) {
#ifdef __linux__  // posix_fallocate would fall back on writing zeros, over what other ranks write
  const int descriptor = ::open(path.c_str(), O_WRONLY | O_CLOEXEC);
  if (descriptor < 0) fail(path, errno);
  const int cause = ::fallocate(descriptor, 0, static_cast<off_t>(offset), static_cast<off_t>(bytes)) == 0 ? 0 : errno;
  ::close(descriptor);
  if (cause == ENOSPC || cause == EDQUOT || cause == EFBIG) fail(path, cause);
#endif
}

void start_writeback([[maybe_unused]] const Path& path) {
#ifdef __linux__
  const int descriptor = ::open(path.c_str(), O_WRONLY | O_CLOEXEC);
  if (descriptor < 0) return;
  ::sync_file_range(descriptor, 0, 0, SYNC_FILE_RANGE_WRITE);
  ::close(descriptor);
#endif
}

Log::Log(Path path)
    : path_(std::move(path)), descriptor_(::open(path_.c_str(), O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC, 0666)) {
  if (descriptor_ < 0) fail(path_, errno);
}

Log::~Log() { ::close(descriptor_); }

void Log::append(std::string_view lines) {
  const off_t size = ::lseek(descriptor_, 0, SEEK_END);
  while (!lines.empty()) {
    const ssize_t written = ::write(descriptor_, lines.data(), lines.size());
    if (written >= 0) {
      lines.remove_prefix(written);
    } else if (const int cause = errno; cause != EINTR) {
      [[maybe_unused]] const int ignored = ::ftruncate(descriptor_, size);
      fail(path_, cause);
    }
  }
}

void Log::sync() {
  if (::fsync(descriptor_) != 0 && errno != EINVAL) fail(path_, errno);
}

}  // namespace phanes::io
