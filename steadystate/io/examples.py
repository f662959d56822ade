"""The models and tables that come with the package, which `example:NAME` reaches from any folder."""

import importlib.util
from pathlib import Path

from steadystate.errors import InputError

PREFIX = "example:"
_PACKAGE = Path(__file__).resolve().parents[1]


def example_path(name: str) -> Path:
    """The file of an example, named with or without its extension."""
    examples = _examples()
    for stem, path in examples.items():
        if name in (stem, path.name):
            return path
    raise InputError(f"There is no {PREFIX}{name}. The examples are {', '.join(examples)}.")


def _examples() -> dict[str, Path]:
    # A wheel carries the checkout's models/ folder inside the package.
    folder = _PACKAGE / "examples" if (_PACKAGE / "examples").is_dir() else _PACKAGE.parent / "models"
    examples = {path.stem: path for path in sorted(folder.glob("*.*")) if path.suffix != ".md"}
    # Importing cobra takes seconds, so only its folder is looked up.
    cobra = importlib.util.find_spec("cobra")
    if cobra is not None and cobra.origin is not None:
        examples["textbook"] = Path(cobra.origin).parent / "data" / "textbook.xml.gz"
    return examples
