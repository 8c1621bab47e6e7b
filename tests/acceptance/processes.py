"""The processes that a launcher has started."""

import subprocess


def children(process, *options):
    found = subprocess.run(["pgrep", "-P", str(process), *options], capture_output=True, text=True)
    return list(map(int, found.stdout.split()))


def descendants(process):
    return [found for child in children(process) for found in (child, *descendants(child))]


def ranks_below(process):
    """MPICH starts them through a proxy."""
    return children(process, "-x", "phanes") or [rank for child in children(process) for rank in ranks_below(child)]
