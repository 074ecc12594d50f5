"""One writer for a directory at a time."""

from pathlib import Path

from filelock import FileLock, Timeout

from petrishop.storage import files
from scenarios.errors import InputError

NAME = ".petrishop.lock"


class DirectoryLock:
    """Held from its making until `release`. The system releases it when the process dies."""

    def __init__(self, directory: Path) -> None:
        self._lock = FileLock(files.prepare(directory) / NAME, thread_local=False)
        try:
            self._lock.acquire(timeout=0)
        except Timeout:
            raise InputError(
                f"{directory}: another run is using this directory; wait for it to end, or choose another --out"
            ) from None
        except NotImplementedError:
            pass  # a file system without locks must still take results
        except OSError as error:
            raise InputError(f"{directory / NAME}: the directory cannot be locked: {error.strerror}") from None

    def release(self) -> None:
        """Let others in. It may be called again."""
        self._lock.release()
