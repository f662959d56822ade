"""Where the benchmarks read and write, and the flags that say so.

A flag sets its environment variable, so that every process that a benchmark starts sees the same folders.
"""

import argparse
import os
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
OUT = ROOT / "benchmarks" / "out"
DATA, RELEASE, CACHE = "STEADYSTATE_DATA", "STEADYSTATE_RELEASE", "STEADYSTATE_BENCH_CACHE"


class _SetVariable(argparse.Action):
    def __call__(self, parser, namespace, folder, option_string=None):
        if not folder.is_dir():
            parser.error(f"{option_string}: there is no folder {folder}")
        os.environ[self.const] = str(folder.resolve())


def parser_of(description, release=False):
    """A parser that has --data, and --release if asked."""
    parser = argparse.ArgumentParser(description=description, formatter_class=argparse.RawDescriptionHelpFormatter)
    folder = {"action": _SetVariable, "type": Path, "metavar": "FOLDER"}
    parser.add_argument("--data", const=DATA, help=f"the data folder (or ${DATA}); see benchmarks/README.md", **folder)
    if release:
        text = f"a checkout of the release to compare with (or ${RELEASE}); by default it is taken from git"
        parser.add_argument("--release", const=RELEASE, help=text, **folder)
    return parser


def data(*parts):
    """A file or folder in the data folder. Call it after the flags are parsed. Exits with the cause if it is absent."""
    if not os.environ.get(DATA):
        raise SystemExit(f"Name the data folder with --data or ${DATA}. benchmarks/README.md says what it holds.")
    path = Path(os.environ[DATA], *parts)
    if not path.exists():
        raise SystemExit(f"{path} is absent. benchmarks/README.md says where it comes from.")
    return path


def out(*parts):
    """A path under benchmarks/out/, whose folder exists."""
    path = OUT.joinpath(*parts)
    path.parent.mkdir(parents=True, exist_ok=True)
    return path


def cache(*parts):
    """A path outside the repository for what is slow to make, whose folder exists."""
    default = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "steadystate-benchmarks"
    path = Path(os.environ.get(CACHE) or default, *parts)
    path.parent.mkdir(parents=True, exist_ok=True)
    return path
