"""Antimony text, translated to SBML by libAntimony in a process of its own.

The library keeps global state, recurses on nested maths and expands modules without a limit. Apart, it can be
stopped, and its crash is a message.
"""

import re
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from steadystate.errors import Error, InputError, UnsupportedError, optional_module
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
# Only the library knows for certain where a comment or a string ends. So the word is disguised wherever it stands,
# and given back in the translation. As a statement it is then an error, and no file is read.
_IMPORT = re.compile(rb"import\b", re.IGNORECASE)
_DISGUISE = b"_7c41e9d0b3"
_IMPORT_STATEMENT = re.compile(rb'(?:^|;)[ \t]*import[\s\\]*"', re.IGNORECASE | re.MULTILINE)
_OWNER = re.compile(rb'\s(?:id|variable|symbol)="(\w+)"')


def as_sbml(file: File) -> File:
    optional_module("antimony", "antimony", f"{file.name} looks like Antimony text, and reading that")
    command = [sys.executable, "-P", "-c", _TRANSLATOR, str(limits.MAX_ANTIMONY_MEMORY_BYTES)]
    text = b"\n".join(file.data.splitlines()) + b"\n"
    disguised = _IMPORT.sub(rb"\g<0>" + _DISGUISE, text)
    try:
        run = subprocess.run(command, input=disguised, capture_output=True, timeout=limits.MAX_ANTIMONY_SECONDS)
    except subprocess.TimeoutExpired:
        raise UnsupportedError(
            f"{file.name}: libAntimony did not translate it within the limit of {limits.MAX_ANTIMONY_SECONDS} s."
        ) from None
    if run.returncode == _REFUSED:
        if found := _IMPORT_STATEMENT.search(text):
            line = text.count(b"\n", 0, found.start()) + 1
            raise UnsupportedError(
                f"{file.name}, line {line}: 'import' would read another file. Put that model in this one."
            )
        complaint = " ".join(run.stderr.replace(_DISGUISE, b"").decode(errors="replace").split())
        raise InputError(
            f"{file.name} is not valid Antimony: {complaint.removeprefix('Error in model string, ')[:400]}"
        )
    if run.returncode or not run.stdout:
        raise UnsupportedError(f"{file.name}: libAntimony failed on it. It is nested too deeply, or expands too far.")
    return File(file.name, run.stdout.replace(_DISGUISE, b""))


@contextmanager
def citing_own_lines(file: File, translation: File) -> Iterator[None]:
    """An error about a line of the translation, which the user never sees, gets the line of the Antimony, or none."""
    try:
        yield
    except Error as error:
        cited = re.match(rf"{re.escape(file.name)}, line (\d+)", str(error))
        if cited is None:
            raise
        line = _own_line(file.data.splitlines(), translation.data.splitlines()[: int(cited[1])])
        raise type(error)(file.name + (f", line {line}" if line else "") + str(error)[cited.end() :]) from None


def _own_line(own: list[bytes], translated: list[bytes]) -> int | None:
    """The one line that defines what the last of the translated lines belongs to."""
    owner = next((found[1] for line in reversed(translated) if (found := _OWNER.search(line))), None)
    if owner is None:
        return None
    definition = re.compile(rb"(?:^|[;,])\s*(?:[a-z]+\s+)*\$?%b\s*(?:in\s+\w+\s*)?[:=(']" % owner)
    numbers = [number for number, line in enumerate(own, 1) if definition.search(line)]
    return numbers[0] if len(numbers) == 1 else None
