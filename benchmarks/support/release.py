"""Release 0.1.0 in a process of its own, so that it can be timed beside this tree in one run.

    with Isolated() as now, Released() as before:
        answer, seconds = before.call(60, function, *arguments)

The process imports the function's module and the running script afresh, with the release as `steadystate`.
So the function stands at the top level of its module, and neither imports at its top what the release lacks.
"""

import io
import os
import subprocess
import sys
import tarfile
import tempfile
from multiprocessing.context import SpawnContext, SpawnProcess
from pathlib import Path

from support.folders import RELEASE, ROOT, cache
from support.isolation import Isolated

VERSION, _COMMIT = "0.1.0", "2be34a6"


def release_folder():
    """The folder that holds the release's package. As PYTHONPATH, it makes a command run under the release."""
    if os.environ.get(RELEASE):
        return Path(os.environ[RELEASE])
    folder = cache(f"release-{VERSION}")
    if not folder.exists():
        run = subprocess.run(["git", "-C", ROOT, "archive", _COMMIT, "steadystate", "models"], capture_output=True)
        if run.returncode:
            raise SystemExit(f"Git has no commit {_COMMIT} here. Name a checkout of {VERSION} with --release.")
        with tempfile.TemporaryDirectory(dir=folder.parent) as scratch:
            with tarfile.open(fileobj=io.BytesIO(run.stdout)) as archive:
                archive.extractall(Path(scratch, "tree"), filter="data")
            Path(scratch, "tree").rename(folder)
    return folder


class _ReleaseProcess(SpawnProcess):
    def start(self):
        """A spawned process takes over the search path as it stands at this moment."""
        sys.path.insert(0, str(release_folder()))
        try:
            super().start()
        finally:
            del sys.path[0]


class _ReleaseContext(SpawnContext):
    Process = _ReleaseProcess


def _imported_from():
    import steadystate

    return Path(steadystate.__file__).resolve().parents[1]


class Released(Isolated):
    context = _ReleaseContext()

    def __enter__(self):
        folder = release_folder().resolve()
        super().__enter__()
        if self.call(60, _imported_from)[0] != folder:
            self.__exit__()
            raise SystemExit(f"{folder} does not hold the package steadystate.")
        self.is_warm = False
        return self
