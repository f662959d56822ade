"""From whatever the user has to a model. Each reader is imported only when its format turns up."""

import os
import sys
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from steadystate.errors import InputError, UnsupportedError
from steadystate.io.archives import only_model, read_member
from steadystate.io.encoding import as_utf8
from steadystate.io.files import File, decompressed, located, read_at_most, read_file, too_large
from steadystate.io.formats import is_matlab, text_format
from steadystate.model import limits
from steadystate.model.collector import collector_paused
from steadystate.model.network import Network

if TYPE_CHECKING:
    from steadystate.model.kinetic.model import KineticModel

Model: TypeAlias = "Network | KineticModel"


def load(source: Any) -> Model:
    """Read a model.

    Args:
        source: The path of a model in SBML, COBRA JSON, YAML, MAT, Antimony or BioNetGen's .net, which may be
            compressed or lie in a zip or .omex archive; "example:NAME" for a bundled model; "-" for standard input;
            the text or the bytes of such a file, or an open one; a libsbml document or model; or a `cobra.Model`.
            It is never changed.

    Returns:
        A `Network` if the model has no kinetics of its own, otherwise a kinetic model. Either goes to `solve`.

    Raises:
        InputError: The source is not a model, or not a complete one.
        UnsupportedError: It uses a construct, or passes a limit, that the message names.
    """
    return load_for(source, ())


def load_for(source: Any, knock_out: Collection[str] | None) -> Model:
    """`load`, for a caller who is about to knock these reactions out."""
    if isinstance(source, Network) or _is_instance(source, "steadystate.model.kinetic.model", "KineticModel"):
        return source
    if _is_instance(source, "cobra", "Model"):
        from steadystate.io.cobra_models import read_cobra_model

        return read_cobra_model(source, [knock_out] if isinstance(knock_out, str) else knock_out or ())
    if _is_instance(source, "libsbml", "SBase"):
        from steadystate.io.sbml.document import serialised

        return load_file(serialised(source))
    return load_file(_file_of(source))


@collector_paused()
def load_file(file: File) -> Model:
    file = _unpacked(file)
    if is_matlab(file.data):
        from steadystate.io.matlab import read_matlab

        return read_matlab(file.data, file.name)
    file = replace(file, data=as_utf8(file.data, file.name))
    match text_format(file):
        case "json":
            from steadystate.io.cobra_models import read_json

            return read_json(file.data, file.name)
        case "yaml":
            from steadystate.io.cobra_models import read_yaml

            return read_yaml(file.data, file.name)
        case "antimony":
            from steadystate.io.antimony_text import as_sbml, citing_own_lines

            translation = as_sbml(file)
            with citing_own_lines(file, translation):
                return _read_sbml(translation)
        case "bionetgen":
            from steadystate.io.bionetgen import read_net

            return read_net(file.data, file.name)
        case "sbml":
            return _read_sbml(file)


def _read_sbml(file: File) -> Model:
    from steadystate.io.sbml.network import check_no_placeholder, is_plain_network, read_network
    from steadystate.io.sbml.parsing import parsed
    from steadystate.io.sbml.screening import redeclared

    text = redeclared(file.data, file.name)
    document = parsed(text, file.name)
    if document.model.listed("comp:listOfSubmodels"):
        from steadystate.io.sbml.composition import flattened

        text = flattened(replace(file, data=text))
        document = parsed(text, file.name, has_lines=False)
    if is_plain_network(document):
        return read_network(document)
    check_no_placeholder(document, text)
    from steadystate.io.sbml.kinetic import read_kinetic

    return read_kinetic(document, text)


def _is_instance(source: Any, module: str, name: str) -> bool:
    """Without importing the module: if nobody has, there is no instance."""
    return isinstance(source, getattr(sys.modules.get(module), name, ()))


def _file_of(source: Any) -> File:
    if isinstance(source, os.PathLike) or (isinstance(source, str) and not _is_model_text(source)):
        return _read_path(source)
    name = "the model text"
    if hasattr(source, "read"):
        name = str(getattr(source, "name", name))
        try:
            source = read_at_most(source, limits.MAX_FILE_BYTES, name, "size")
        except (OSError, EOFError, UnicodeError) as error:
            raise InputError(f"{name} cannot be read: {error}.") from None
    if not isinstance(source, str | bytes | bytearray):
        raise InputError(
            f"A model is a path, SBML text, a libsbml document or a cobra.Model, not {type(source).__name__}."
        )
    if len(source) > limits.MAX_FILE_BYTES:
        raise too_large(name, "size", limits.MAX_FILE_BYTES)
    return File(name, source.encode(errors="replace") if isinstance(source, str) else bytes(source))


def _is_model_text(source: str) -> bool:
    resembles = source.lstrip("\ufeff \t")[:1] in ("<", "{", "") or "\n" in source or ">" in source
    return resembles and not os.path.exists(source[:4097])


def _read_path(path: str | os.PathLike[str]) -> File:
    """The file, or the member of an archive that the path leads into."""
    location = located(path)
    if not os.path.exists(location):
        holder = next((parent for parent in location.parents if os.path.isfile(parent)), None)
        if holder is not None and (archive := read_file(holder)).is_zip:
            return read_member(archive, Path(location).relative_to(holder).as_posix())
    return read_file(path)


def _unpacked(file: File) -> File:
    for _ in range(limits.MAX_PACKING_LAYERS + 1):
        file = decompressed(file)
        if not file.is_zip:
            return file
        file = only_model(file)
    raise UnsupportedError(f"{file.name} lies in more than {limits.MAX_PACKING_LAYERS} archives, which is the limit.")
