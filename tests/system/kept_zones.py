"""Keeps the shared hierarchy for all builds to use, since making its keys takes many seconds."""

import fcntl
import hashlib
import pickle
import shutil
import time
from pathlib import Path

from tests.hierarchy import hostile, world
from tests.system import zones

# Then it is signed again, well before the signatures of expiring.test run out.
MAX_AGE = 1200
STORES = Path(__file__).parents[2] / "build/zones"


def load(directory):
    """A copy in `directory`, which a test may change."""
    sources = b"".join(Path(module.__file__).read_bytes() for module in (zones, world, hostile))
    store = STORES / hashlib.sha256(sources).hexdigest()[:16]
    store.mkdir(parents=True, exist_ok=True)
    index = store / "index"
    with (store / "lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        kept = pickle.loads(index.read_bytes()) if index.exists() else None
        if not kept or not 0 <= time.time() - index.stat().st_mtime < MAX_AGE:
            index.unlink(missing_ok=True)
            if not kept:
                shutil.rmtree(store / "zones", ignore_errors=True)
            kept = world.sign(zones.all_zones(), store, kept)
            index.write_bytes(pickle.dumps(kept))
        copy = shutil.copytree(store / "zones", directory / "zones")
    return world.Hierarchy(
        {name: copy / path.name for name, path in kept.files.items()},
        {name: (copy / ksk.name, copy / zsk.name) for name, (ksk, zsk) in kept.keys.items()},
        copy / kept.anchor.name)
