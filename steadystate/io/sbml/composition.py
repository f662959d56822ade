"""A composed model (the comp package) as one flat model.

libsbml does the flattening, but would fetch an external model from wherever a file points. So every model that is
used is first read here, screened, and copied into the document, which then refers to nothing outside itself.
"""

import os
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote

import libsbml

from steadystate.errors import InputError, UnsupportedError
from steadystate.io.encoding import as_utf8
from steadystate.io.files import File, read_file
from steadystate.io.sbml.document import read_document, wording_of
from steadystate.io.sbml.screening import redeclared
from steadystate.model import limits


def flattened(file: File) -> bytes:
    """`file` holds text from `redeclared`, and so does the result."""
    top = _Source(read_document(file.data, file.name), file.name, file.folder)
    document = top.document.clone()
    plugin = document.getPlugin("comp")
    if plugin is None:
        raise InputError(f"{file.name} has submodels, but its <sbml> element does not declare version 1 of comp.")
    plugin.getListOfModelDefinitions().clear()
    plugin.getListOfExternalModelDefinitions().clear()
    _Gatherer(document, top).gather(top, document.getModel(), ())
    options = libsbml.ConversionProperties()
    for name, value in (("flatten comp", True), ("performValidation", False), ("abortIfUnflattenable", "requiredOnly")):
        options.addOption(name, value)
    document.getErrorLog().clearLog()
    if document.convert(options) != libsbml.LIBSBML_OPERATION_SUCCESS:
        errors = map(document.getError, range(document.getNumErrors()))
        causes = [error for error in errors if error.getErrorId() != libsbml.CompModelFlatteningFailed]
        cause = wording_of(causes[0]) if causes else "libsbml gives no cause"
        raise InputError(f"{file.name}: its submodels cannot be put together ({cause}).")
    return redeclared(document.toSBML().encode(), file.name)


def _drop_blanks(model: libsbml.Model) -> None:
    """A law, rate rule or delay without maths means the same as none, but libsbml crashes on rescaling its time."""
    laws = [reaction.getKineticLaw() for reaction in model.getListOfReactions()]
    rules = [rule for rule in model.getListOfRules() if rule.isRate()]
    for element in (*laws, *rules, *(event.getDelay() for event in model.getListOfEvents())):
        if element is not None and not element.isSetMath():
            element.removeFromParentAndDelete()


class _Source(NamedTuple):
    document: libsbml.SBMLDocument
    name: str
    folder: Path | None


class _Size(NamedTuple):
    """Of a model with its submodels written out."""

    parts: int
    """Species, reactions and the like."""
    elements: int
    """Of XML: also each term of its maths, and what is in its annotations."""
    characters: int


class _Copy(NamedTuple):
    id: str
    size: _Size


class _Gatherer:
    def __init__(self, document: libsbml.SBMLDocument, top: _Source) -> None:
        self._document, self._top = document, top
        self._files: dict[Path, _Source] = {}
        self._copies: dict[tuple[str, str], _Copy] = {}

    def gather(self, source: _Source, model: libsbml.Model, way: tuple[tuple[str, str], ...]) -> _Size:
        """Point each submodel at a copy within the document. Returns the size of the flat model."""
        text = model.toSBML()
        sizes = [_Size(model.getListOfAllElements().getSize(), text.count("<") - text.count("</"), len(text))]
        plugin = model.getPlugin("comp")
        for submodel in [] if plugin is None else plugin.getListOfSubmodels():
            copy = self._copy_of(source, submodel.getModelRef(), way)
            submodel.setModelRef(copy.id)
            sizes.append(copy.size)
        size = _Size(*map(sum, zip(*sizes, strict=True)))
        for count, limit, what in (
            (size.parts, limits.MAX_COMPOSED_ELEMENTS, "elements"),
            (size.elements, limits.MAX_COMPOSED_TERMS, "terms of maths and other XML elements"),
            (size.characters, limits.MAX_COMPOSED_CHARACTERS, "characters"),
        ):
            if count > limit:
                raise UnsupportedError(
                    f"{self._top.name}: with its submodels written out, it has more {what} than the limit of {limit:,}."
                )
        return size

    def _copy_of(self, source: _Source, id_: str, way: tuple[tuple[str, str], ...]) -> _Copy:
        key = (source.name, id_)
        if key in way:
            raise InputError(f"{source.name}: the model '{id_}' contains itself.")
        if len(way) >= limits.MAX_SUBMODEL_DEPTH:
            raise UnsupportedError(f"{self._top.name} nests submodels past the limit of {limits.MAX_SUBMODEL_DEPTH}.")
        if key not in self._copies:
            plugin, main = source.document.getPlugin("comp"), source.document.getModel()
            external = None if plugin is None else plugin.getExternalModelDefinition(id_)
            model = main if id_ == main.getId() else None if plugin is None else plugin.getModelDefinition(id_)
            if external is not None:
                other = self._read(source, external.getSource())
                wanted = external.getModelRef() or other.document.getModel().getId()
                self._copies[key] = self._copy_of(other, wanted, (*way, key))
            elif model is not None:
                self._copies[key] = self._add(source, libsbml.ModelDefinition(model), (*way, key))
            else:
                raise InputError(f"{source.name} has no model '{id_}', which a submodel refers to.")
        return self._copies[key]

    def _add(self, source: _Source, definition: libsbml.ModelDefinition, way: tuple[tuple[str, str], ...]) -> _Copy:
        _drop_blanks(definition)
        size = self.gather(source, definition, way)
        plugin = self._document.getPlugin("comp")
        definition.setId(f"{self._document.getModel().getId()}_part_{plugin.getNumModelDefinitions()}")
        if plugin.getListOfModelDefinitions().append(definition) != libsbml.LIBSBML_OPERATION_SUCCESS:
            raise UnsupportedError(f"{source.name} uses SBML packages that {self._top.name} does not declare.")
        return _Copy(definition.getId(), size)

    def _read(self, source: _Source, reference: str) -> _Source:
        path = self._allowed_path(source, reference)
        if path not in self._files:
            name = str(path)
            document = read_document(redeclared(as_utf8(read_file(path).data, name), name), name)
            level, version = self._document.getLevel(), self._document.getVersion()
            same = (document.getLevel(), document.getVersion()) == (level, version)
            if not (same or document.setLevelAndVersion(level, version, False)):
                raise UnsupportedError(f"{name} cannot be converted to the level and version of {self._top.name}.")
            document.enablePackage(self._document.getPlugin("comp").getURI(), "comp", True)
            self._files[path] = _Source(document, name, path.parent)
        return self._files[path]

    def _allowed_path(self, source: _Source, reference: str) -> Path:
        place = f"{source.name} takes a submodel from '{reference[:200]}'"
        relative = unquote(reference.removeprefix("file:"))
        if ":" in relative.partition("/")[0] or relative.startswith(("//", "\\\\")) or "\0" in relative:
            raise UnsupportedError(f"{place}. URLs are not fetched: put the file in the model's folder, and name it.")
        if source.folder is None or self._top.folder is None:
            raise UnsupportedError(f"{place}, but was not read from a folder. Unpack or save it, and give its path.")
        path = Path(os.path.realpath(source.folder / relative))
        if not path.is_relative_to(os.path.realpath(self._top.folder)):
            raise UnsupportedError(f"{place}, which is outside the model's folder. Only files in or below it are read.")
        if not os.path.isfile(path):
            raise InputError(f"{place}, and there is no such file.")
        return path
