#include "phanes/io/hdf5.hpp"

#include <fmt/ranges.h>
#include <hdf5.h>

#include <cerrno>
#include <cstring>
#include <fstream>
#include <utility>

#include "phanes/core/errors.hpp"

namespace phanes::io::hdf5 {

static_assert(std::is_same_v<hid_t, std::int64_t>);

void start() {
  H5dont_atexit();
  H5open();
}

struct FileState {
  FileState(Path name, mesh::Communicator group, bool for_writing)
      : path(std::move(name)), ranks(std::move(group)), writing(for_writing) {
    H5Eset_auto2(H5E_DEFAULT, nullptr, nullptr);
    errno = 0;
  }
  FileState(const FileState&) = delete;
  FileState& operator=(const FileState&) = delete;

  ~FileState() {
    if (id >= 0) H5Fclose(id);
    std::error_code ignored;
    if (writing && ranks.is_root()) std::filesystem::remove(partial_path(path), ignored);
  }

  void check(bool succeeded, const std::string& what) const {
    const int cause = errno;
    ranks.together([&] {
      if (succeeded) return;
      if (!writing) throw InputError("{}: {} is missing or damaged.", path.string(), what);
      const bool telling =
          cause == ENOSPC || cause == EDQUOT || cause == EACCES || cause == EROFS || cause == EFBIG || cause == EIO;
      throw Error("{} cannot be written: {}.", path.string(),
                  telling ? std::strerror(cause) : "HDF5 failed on " + what);
    });
    errno = 0;
  }

  Path path;
  mesh::Communicator ranks;
  bool writing;
  hid_t id = H5I_INVALID_HID;
  hsize_t values_since_writeback = 0;
};

namespace {

// Any of HDF5's identifiers, for the length of a scope.
class Handle {
 public:
  explicit Handle(hid_t id) : id_(id) {}
  ~Handle() {
    if (id_ >= 0) H5Idec_ref(id_);
  }
  Handle(const Handle&) = delete;
  Handle& operator=(const Handle&) = delete;
  operator hid_t() const { return id_; }

 private:
  hid_t id_;
};

hid_t native(Type type) {
  return type == Type::float64 ? H5T_NATIVE_DOUBLE : type == Type::float32 ? H5T_NATIVE_FLOAT : H5T_NATIVE_INT64;
}

// Without times, the same contents give the same bytes.
hid_t creation_list(hid_t kind) {
  const hid_t list = H5Pcreate(kind);
  H5Pset_obj_track_times(list, false);
  return list;
}

hid_t access_list(const mesh::Communicator& ranks) {
  const hid_t list = H5Pcreate(H5P_FILE_ACCESS);
  if (ranks.size() > 1) H5Pset_fapl_mpio(list, ranks.handle(), MPI_INFO_NULL);
#if H5_VERSION_GE(1, 10, 7)
  H5Pset_file_locking(list, false, true);  // many clusters have no locks, and files are never changed in place
#endif
  return list;
}

}  // namespace

Object::Object(std::shared_ptr<FileState> file, hid_t id, std::string name)
    : file_(std::move(file)),
      id_(new hid_t(id),
          [](const hid_t* kept) {
            const Handle closing(*kept);
            delete kept;
          }),
      name_(std::move(name)) {
  file_->check(id >= 0, name_);
}

const Path& Object::path() const { return file_->path; }
const mesh::Communicator& Object::ranks() const { return file_->ranks; }

void Object::set_attribute(const std::string& name, hid_t type, const void* values, std::size_t count,
                           bool scalar) const {
  const hsize_t length = count;
  const Handle space(scalar ? H5Screate(H5S_SCALAR) : H5Screate_simple(1, &length, nullptr));
  const Handle attribute(H5Acreate2(*id_, name.c_str(), type, space, H5P_DEFAULT, H5P_DEFAULT));
  file_->check(H5Awrite(attribute, type, values) >= 0, "the attribute " + name);
}

void Object::set(const std::string& name, double value) const {
  set_attribute(name, H5T_NATIVE_DOUBLE, &value, 1, true);
}
void Object::set(const std::string& name, Index value) const { set_attribute(name, H5T_NATIVE_INT64, &value, 1, true); }

void Object::set(const std::string& name, std::span<const double> values) const {
  set_attribute(name, H5T_NATIVE_DOUBLE, values.data(), values.size(), false);
}

void Object::set(const std::string& name, std::span<const Index> values) const {
  set_attribute(name, H5T_NATIVE_INT64, values.data(), values.size(), false);
}

void Object::set(const std::string& name, const std::string& text) const {
  const Handle type(H5Tcopy(H5T_C_S1));
  H5Tset_size(type, std::max<std::size_t>(text.size(), 1));
  H5Tset_strpad(type, H5T_STR_NULLPAD);
  set_attribute(name, type, text.c_str(), 1, true);
}

bool Object::has_attribute(const std::string& name) const { return H5Aexists(*id_, name.c_str()) > 0; }

void Object::get_attribute(const std::string& name, hid_t type, void* values, std::size_t count) const {
  const Handle attribute(H5Aopen(*id_, name.c_str(), H5P_DEFAULT));
  const Handle space(H5Aget_space(attribute));
  file_->check(
      H5Sget_simple_extent_npoints(space) == static_cast<hssize_t>(count) && H5Aread(attribute, type, values) >= 0,
      "the attribute " + name);
}

std::vector<double> Object::reals(const std::string& name, std::size_t count) const {
  std::vector<double> values(count);
  get_attribute(name, H5T_NATIVE_DOUBLE, values.data(), count);
  return values;
}

std::vector<Index> Object::wholes(const std::string& name, std::size_t count) const {
  std::vector<Index> values(count);
  get_attribute(name, H5T_NATIVE_INT64, values.data(), count);
  return values;
}

std::string Object::text(const std::string& name) const {
  constexpr std::size_t longest = std::size_t{64} << 20U;
  const Handle attribute(H5Aopen(*id_, name.c_str(), H5P_DEFAULT));
  const Handle type(H5Aget_type(attribute));
  file_->check(H5Tget_class(type) == H5T_STRING && H5Tget_size(type) < longest, "the attribute " + name);
  if (H5Tis_variable_str(type) > 0) {  // as h5py writes them
    char* letters = nullptr;
    get_attribute(name, type, static_cast<void*>(&letters), 1);
    const std::unique_ptr<char, decltype(&H5free_memory)> owner(letters, H5free_memory);
    return letters != nullptr ? letters : "";
  }
  std::string letters(H5Tget_size(type), '\0');
  get_attribute(name, type, letters.data(), 1);
  return letters.substr(0, letters.find('\0'));
}

Object Object::create_group(const std::string& name) const {
  const Handle list(creation_list(H5P_GROUP_CREATE));
  return {file_, H5Gcreate2(*id_, name.c_str(), H5P_DEFAULT, list, H5P_DEFAULT), name_ + name + "/"};
}

Object Object::create_dataset(const std::string& name, const Shape& shape, Type type) const {
  const std::vector<hsize_t> extent(shape.begin(), shape.end());
  const Handle space(H5Screate_simple(static_cast<int>(extent.size()), extent.data(), nullptr));
  const Handle list(creation_list(H5P_DATASET_CREATE));
  H5Pset_alloc_time(list, H5D_ALLOC_TIME_EARLY);
  H5Pset_fill_time(list, H5D_FILL_TIME_NEVER);
  Object dataset(file_, H5Dcreate2(*id_, name.c_str(), native(type), space, H5P_DEFAULT, list, H5P_DEFAULT),
                 name_ + name);
  const hsize_t bytes = H5Dget_storage_size(*dataset.id_);
  const haddr_t offset = H5Dget_offset(*dataset.id_);

  if (bytes > 0) ranks().on_root([&] { reserve_space(partial_path(path()), offset, bytes); });
  return dataset;
}

Object Object::write_whole(const std::string& name, const Shape& shape, const std::vector<double>& values,
                           const std::string& units) const {
  Object dataset = create_dataset(name, shape, Type::float64);
  dataset.set("units", units);
  Slab slab;
  for (const Index length : shape) slab.push_back({0, ranks().is_root() ? length : 0});
  dataset.write(slab, values.data());
  return dataset;
}

bool Object::has(const std::string& name) const {
  const htri_t found = H5Lexists(*id_, name.c_str(), H5P_DEFAULT);
  file_->check(found >= 0, name_);
  return found > 0;
}

Object Object::open(const std::string& name) const {
  return {file_, H5Oopen(*id_, name.c_str(), H5P_DEFAULT), (name_.ends_with('/') ? name_ : name_ + "/") + name};
}

std::vector<std::string> Object::members() const {
  H5G_info_t info;
  file_->check(H5Gget_info(*id_, &info) >= 0, name_);
  std::vector<std::string> names;
  for (hsize_t i = 0; i < info.nlinks; ++i) {
    std::array<char, 256> name{};
    H5Lget_name_by_idx(*id_, ".", H5_INDEX_NAME, H5_ITER_INC, i, name.data(), name.size(), H5P_DEFAULT);
    names.emplace_back(name.data());
  }
  return names;
}

Shape Object::shape() const {
  const Handle space(H5Dget_space(*id_));
  std::array<hsize_t, H5S_MAX_RANK> extent{};
  const int rank = H5Sget_simple_extent_dims(space, extent.data(), nullptr);
  file_->check(rank >= 0, name_);
  return {extent.begin(), extent.begin() + rank};
}

void Object::require_shape(const Shape& expected) const {
  if (const Shape found = shape(); found != expected)
    throw InputError("{}: {} has the shape ({}), where ({}) is needed.", path().string(), name_, fmt::join(found, ", "),
                     fmt::join(expected, ", "));
}

void Object::transfer(const Slab& slab, const void* from, void* to, Type type) const {
  std::vector<hsize_t> start;
  std::vector<hsize_t> count;
  hsize_t total = 1;
  for (const Range& range : slab) {
    start.push_back(range.begin);
    count.push_back(range.size());
    total *= range.size();
  }
  const Handle file_space(H5Dget_space(*id_));
  const Handle memory_space(H5Screate_simple(static_cast<int>(count.size()), count.data(), nullptr));
  const herr_t selected =
      total == 0 ? H5Sselect_none(file_space)
                 : H5Sselect_hyperslab(file_space, H5S_SELECT_SET, start.data(), nullptr, count.data(), nullptr);
  const Handle list(H5Pcreate(H5P_DATASET_XFER));
  if (file_->writing && ranks().size() > 1 && slab.size() > 1) H5Pset_dxpl_mpio(list, H5FD_MPIO_COLLECTIVE);
  Index nothing = 0;  // HDF5 wants a buffer even for no values
  const herr_t moved = file_->writing
                           ? H5Dwrite(*id_, native(type), memory_space, file_space, list, total == 0 ? &nothing : from)
                           : H5Dread(*id_, native(type), memory_space, file_space, list, total == 0 ? &nothing : to);
  file_->check(selected >= 0 && moved >= 0, name_);
  constexpr hsize_t writeback_values = 1 << 20;
  if (!file_->writing || (file_->values_since_writeback += total) < writeback_values) return;
  file_->values_since_writeback = 0;
  start_writeback(partial_path(path()));
}

File File::open(const Path& path, const mesh::Communicator& ranks) {
  const auto state = std::make_shared<FileState>(path, ranks, false);
  // Each rank reads for itself, with no collective call inside HDF5 that a damaged file could leave half done.
  ranks.together([&] {
    if (!std::ifstream(path)) throw InputError("{} cannot be read: {}.", path.string(), std::strerror(errno));
    const Handle list(access_list(mesh::Communicator::self()));
    state->id = H5Fopen(path.c_str(), H5F_ACC_RDONLY, list);
    if (state->id < 0) throw InputError("{} is not an HDF5 file, or is cut short or damaged.", path.string());
  });

  return {state, H5Gopen2(state->id, "/", H5P_DEFAULT), "/"};
}

File File::create(const Path& path, const mesh::Communicator& ranks) {
  const auto state = std::make_shared<FileState>(path, ranks, true);
  const Path partial = partial_path(path);
  ranks.on_root([&] {
    const Log can_be_made(partial);
    reserve_space(partial, 0, 1U << 16U);
  });
  const Handle creation(creation_list(H5P_FILE_CREATE));
  const Handle access(access_list(ranks));
  // That version's metadata have checksums, and its attributes may be long.
  H5Pset_libver_bounds(access, H5F_LIBVER_V18, H5F_LIBVER_V18);
  state->id = H5Fcreate(partial.c_str(), H5F_ACC_TRUNC, creation, access);
  return {state, H5Gopen2(state->id, "/", H5P_DEFAULT), "/"};
}

void File::commit() {
  release();
  const bool flushed = H5Fflush(file_->id, H5F_SCOPE_LOCAL) >= 0;  // under MPI this syncs what every node has written
  const bool closed = H5Fclose(std::exchange(file_->id, H5I_INVALID_HID)) >= 0;
  file_->check(flushed && closed, "closing it");
  ranks().on_root([&] { publish(path()); });
}

}  // namespace phanes::io::hdf5
