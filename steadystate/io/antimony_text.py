"""Antimony text, translated to SBML by libAntimony in a process of its own.

The library keeps global state, recurses on nested maths and expands modules without a limit. Apart, it can be
stopped, and its crash is a message.
"""

import re
import subprocess
import sys

from steadystate.errors import InputError, UnsupportedError, optional_module
from steadystate.io.files import File
from steadystate.model import limits

_REFUSED = 3
_TRANSLATOR = f"""
import contextlib, sys
import antimony
with contextlib.suppress(ImportError, ValueError, OSError):
    import resource
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    resource.setrlimit(resource.RLIMIT_AS, (int(sys.argv[1]),) * 2)
if antimony.loadAntimonyString(sys.stdin.buffer.read().decode()) < 0:
    sys.stderr.buffer.write(antimony.getLastError().encode(errors="replace"))
    sys.exit({_REFUSED})
sys.stdout.buffer.write(antimony.getSBMLString(antimony.getMainModuleName()).encode(errors="replace"))
"""
# Wherever it stands, even in what looks like a comment: only the library knows for certain where those end.
_IMPORT = re.compile(rb'\bimport\b[\s\\]*(?:"|/\*|```)', re.IGNORECASE)


def as_sbml(file: File) -> File:
    if found := _IMPORT.search(file.data):
        line = file.data.count(b"\n", 0, found.start()) + 1
        raise UnsupportedError(
            f"{file.name}, line {line}: 'import' would read another file. Put that model in this one."
        )
    optional_module("antimony", "antimony", f"{file.name} looks like Antimony text, and reading that")
    command = [sys.executable, "-P", "-c", _TRANSLATOR, str(limits.MAX_ANTIMONY_MEMORY_BYTES)]
    text = b"\n".join(file.data.splitlines()) + b"\n"
    try:
        run = subprocess.run(command, input=text, capture_output=True, timeout=limits.MAX_ANTIMONY_SECONDS)
    except subprocess.TimeoutExpired:
        raise UnsupportedError(
            f"{file.name}: libAntimony did not translate it within the limit of {limits.MAX_ANTIMONY_SECONDS} s."
        ) from None
    if run.returncode == _REFUSED:
        complaint = " ".join(run.stderr.decode(errors="replace").split()).removeprefix("Error in model string, ")
        raise InputError(f"{file.name} is not valid Antimony: {complaint[:400]}")
    if run.returncode or not run.stdout:
        raise UnsupportedError(f"{file.name}: libAntimony failed on it. It is nested too deeply, or expands too far.")
    return File(file.name, run.stdout)
