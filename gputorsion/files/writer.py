"""Writes an archive so that a run stopped at any moment, in any way, can be resumed.

The run fills OUT.partial in place. Now and then it syncs that file and only then renames a new OUT.checkpoint into
being, which therefore never claims more than is on the disk. A whole archive gets its real name by a rename.
"""

import fcntl
import os
import resource
import shutil
import time
import zipfile
from collections.abc import Iterator, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from gputorsion.errors import InputError
from gputorsion.files import layout
from gputorsion.files.scenario import Scenario
from gputorsion.model.values import Array

_CHECKPOINT_SECONDS = 2.0
_EARLY_BYTES = 1 << 17
_RESERVE = 32 << 20  # for HDF5's own structures and two checkpoints


def beside(path: Path, suffix: str) -> Path:
    return path.with_name(f"{path.name}.{suffix}")


def is_unfinished(path: Path) -> bool:
    return beside(path, "partial").exists() and beside(path, "checkpoint").exists()


@contextmanager
def exclusive(path: Path) -> Iterator[None]:
    """The system drops the lock when its process dies, so one that was killed leaves nothing to clear away."""
    lock = beside(path, "lock")
    while True:
        with lock.open("a") as file:
            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise InputError(
                    str(path), "another run is writing it; wait for that, or choose another name"
                ) from None
            # The last holder may have removed the file between our opening and locking it.
            if os.fstat(file.fileno()).st_nlink:
                try:
                    yield
                finally:
                    lock.unlink(missing_ok=True)
                return


def _check_room(path: Path, size: int) -> None:
    room = shutil.disk_usage(path.parent).free
    if (allowed := resource.getrlimit(resource.RLIMIT_FSIZE)[0]) != resource.RLIM_INFINITY:
        room = min(room, allowed)
    if size > room:
        raise InputError(
            str(path),
            f"needs {size / 1e9:.3g} GB of disk space and there is room for {room / 1e9:.3g} GB; "
            "set per_shaft = false or fewer detailed_shafts under [output], or use another disk",
        )


class Writer:
    def __init__(self, path: Path, scenario: Scenario) -> None:
        self._path, self._scenario = path, scenario
        self._partial, self._checkpoint = beside(path, "partial"), beside(path, "checkpoint")
        self._layout = layout.entries(scenario.study)
        self._offsets: dict[str, int] = {}
        self._file = -1
        self._syncer = ThreadPoolExecutor(1)
        self._syncing: Future[None] | None = None
        self._synced_at = time.monotonic()

    def start(self, attributes: dict[str, Any], state: Mapping[str, Array]) -> None:
        size = sum(entry.size for entry in self._layout.values())
        size += sum(column.values.nbytes for column in self._scenario.tables.values()) + len(self._scenario.text)
        stale = self._partial.stat().st_blocks * 512 if self._partial.exists() else 0
        _check_room(self._path, size + min(_RESERVE, size + (1 << 20)) - stale)
        self._checkpoint.unlink(missing_ok=True)
        self._partial.unlink(missing_ok=True)
        try:
            layout.create_skeleton(self._partial, self._scenario, self._layout, attributes)
            self._open()
            if hasattr(os, "posix_fallocate"):  # so that a disk which fills up later cannot stop the run
                os.posix_fallocate(self._file, 0, os.fstat(self._file).st_size)
        except BaseException:
            self._partial.unlink(missing_ok=True)
            raise
        self._syncing = self._syncer.submit(self._save, state)

    def _open(self) -> dict[str, Any]:
        with h5py.File(self._partial, "r") as file:
            self._offsets = {name: file[name].id.get_offset() for name in self._layout if name in file}
            attributes = dict(file.attrs)
        self._file = os.open(self._partial, os.O_WRONLY)
        return attributes

    def reopen(self) -> tuple[dict[str, Any], dict[str, Array]]:
        """The attributes of an unfinished run, and its state at the last checkpoint."""
        try:
            with np.load(self._checkpoint) as saved:
                return self._open(), dict(saved)
        except (OSError, ValueError, EOFError, KeyError, RuntimeError, zipfile.BadZipFile) as error:
            raise InputError(str(self._partial), f"cannot be resumed ({error}); start again with --force") from None

    def write(self, name: str, first: int, values: Array) -> None:
        """Rows from `first` on. Any thread may call it."""
        entry = self._layout[name]
        data = np.ascontiguousarray(values, entry.dtype).reshape(-1).data.cast("B")
        position = self._offsets[name] + first * entry.size // next(iter(entry.axes.values()), 1)
        written = 0
        while written < len(data):
            written += os.pwrite(self._file, data[written:], position + written)
        if written >= _EARLY_BYTES and hasattr(os, "posix_fadvise"):  # the disk starts now, not at the next sync
            os.posix_fadvise(self._file, position, written, os.POSIX_FADV_DONTNEED)

    def _save(self, state: Mapping[str, Any]) -> None:
        os.fsync(self._file)
        draft = beside(self._path, "checkpoint.new")
        with draft.open("wb") as file:
            np.savez(file, **state)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(self._checkpoint)

    @property
    def wants_checkpoint(self) -> bool:
        idle = self._syncing is None or self._syncing.done()
        return idle and time.monotonic() - self._synced_at > _CHECKPOINT_SECONDS

    def checkpoint(self, state: Mapping[str, Array]) -> None:
        """Saves in the background a state whose rows have all been written."""
        if self._syncing:
            self._syncing.result()
        self._syncing, self._synced_at = self._syncer.submit(self._save, state), time.monotonic()

    def finish(self, state: Mapping[str, Array], summary: Mapping[str, Array]) -> None:
        for name, values in {**state, **summary}.items():
            self.write(name, 0, values)
        self._syncer.shutdown()
        os.fsync(self._file)
        self.write(layout.SEAL, 0, np.array(layout.seal(self._scenario.text, state)))
        os.fsync(self._file)
        self._partial.replace(self._path)
        self._checkpoint.unlink(missing_ok=True)

    def close(self) -> None:
        self._syncer.shutdown()
        beside(self._path, "checkpoint.new").unlink(missing_ok=True)
        if self._file >= 0:
            os.close(self._file)
