import h5py


def contents(path):
    """Every dataset of a file, as bytes."""
    found = {}
    with h5py.File(path) as file:
        file.visititems(
            lambda name, item: found.update({name: item[...].tobytes()}) if isinstance(item, h5py.Dataset) else None
        )
    return found


def results(directory):
    """All that a run has written and that must not depend on how it was run."""
    files = {path.name: contents(path) for path in directory.glob("*.h5") if not path.name.startswith("checkpoint")}
    files |= {path.name: path.read_bytes() for pattern in ("*.csv", "*.png") for path in directory.glob(pattern)}
    assert "history.csv" in files and "snapshot_0000.h5" in files
    return files | {"last checkpoint": contents(max(directory.glob("checkpoint_*.h5")))}


def differences(directory, expected):
    found = results(directory)
    return [name for name in sorted(found.keys() | expected.keys()) if found.get(name) != expected.get(name)]
