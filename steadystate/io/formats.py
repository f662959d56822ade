"""Which format a file's content is in, and what to say when it is none that holds a model."""

import re
from collections.abc import Callable
from typing import Literal

from steadystate.errors import InputError, UnsupportedError
from steadystate.io.encoding import as_utf8
from steadystate.io.files import File
from steadystate.model import limits

Format = Literal["sbml", "json", "yaml", "antimony", "bionetgen"]

MODEL_SUFFIXES = (".xml", ".sbml", ".json", ".yml", ".yaml", ".mat", ".ant", ".net")
HEAD_BYTES = 2**16
"""Of most files, this much tells whether they are models."""
_LONGEST_PREAMBLE = 2**20
_PACKED_SUFFIX = re.compile(r"\.(gz|bz2|xz)$")
_PROLOGUE = re.compile(rb"(?:\s+|<\?.*?\?>|<!--.*?-->)*+", re.DOTALL)
_ROOT = re.compile(rb"<(?:!DOCTYPE\s+)?(?:[\w.-]+:)?([\w.-]+)", re.IGNORECASE)
_COBRA_KEY = re.compile(rb'"(metabolites|reactions)"\s*:')
_YAML_KEY = re.compile(rb"(?:^|\r)(?:- )?(?:metabolites|reactions):[ \t]*[\r\n\[]", re.MULTILINE)
_PETAB_KEYS = [
    re.compile(rb"(?:^|\r)[ \t-]*(?:%b):" % keys, re.MULTILINE)
    for keys in (b"format_version", b"problems|parameter_files?|model_files")
]
_SBML_ROOT = re.compile(rb"<sbml\s[^<>]*xmlns")
_ANTIMONY = re.compile(rb"[-=]>[^\n;>]*+;|^[ \t]*(?:model|module)[ \t]+\*?\w+|\w'[ \t]*=|:=", re.MULTILINE)
_BIONETGEN_BLOCK = re.compile(
    rb"(?:^|\r)[ \t]*begin[ \t]+(model|parameters|molecule[ _]types|(?:seed[ _])?species|reaction[ _]rules|reactions)"
    rb"[ \t]*(?=[#\r\n])",
    re.MULTILINE,
)
_OTHER_XML = {
    "html": "a web page (HTML), not a model. A download that fails often leaves one: fetch the file again",
    "copasi": "a COPASI file. Export it from COPASI as SBML",
    "sedml": "a simulation description (SED-ML). Give the SBML model that it refers to",
    "model": "CellML or another kind of XML, not SBML: its root element is <model>. Convert it to SBML",
}
_HTML_ROOTS = ("head", "body", "title", "h1", "div", "meta", "script")


def is_matlab(data: bytes) -> bool:
    return data[124:128] in (b"\x00\x01IM", b"\x01\x00MI", b"\x00\x02IM", b"\x02\x00MI") or data.startswith(b"MATLAB ")


def text_format(file: File) -> Format:
    """The format of a file of UTF-8 text."""
    start = file.data[:4096].lstrip()[:1] or file.data.lstrip()[:1]
    if not start:
        raise InputError(f"{file.name} is empty.")
    if start == b"<":
        _check_root(file)
        return "sbml"
    if start in b"{[":
        return "json"
    if file.data.startswith(b"version https://git-lfs"):
        raise InputError(f"{file.name} is a Git LFS pointer, not the model itself. Run 'git lfs pull'.")
    if b"\0" not in file.data:
        if _BIONETGEN_BLOCK.search(file.data, 0, _LONGEST_PREAMBLE):
            _check_generated(file)
            return "bionetgen"
        if all(key.search(file.data, 0, _LONGEST_PREAMBLE) for key in _PETAB_KEYS):
            raise InputError(
                f"{file.name} is a PEtab problem, not a model. Give it to 'steadystate fit' or 'steadystate solve', "
                "or give the SBML file that it names."
            )
        if _YAML_KEY.search(file.data):
            return "yaml"
        if _SBML_ROOT.search(file.data) and not file.name.lower().endswith(".ant"):
            raise InputError(f"{file.name}, line 1: there is other text before the SBML. Remove it.")
        if _ANTIMONY.search(file.data, 0, _LONGEST_PREAMBLE) or file.name.lower().endswith(".ant"):
            return "antimony"
    raise InputError(f"{file.name} is not a model in SBML, COBRA JSON, YAML, MAT, Antimony or BioNetGen's .net.")


def is_hidden(name: str) -> bool:
    """Of one part of a path. macOS adds a hidden twin of each file to an archive."""
    return name == "__MACOSX" or (name.startswith(".") and name not in (".", ".."))


def is_archive_name(name: str) -> bool:
    """Other zip files, such as workbooks, are not searched for models."""
    return name.lower().endswith((".zip", ".omex"))


def holds_model(name: str, read: Callable[[int], bytes]) -> bool:
    """Whether a file among others is worth loading. `read` gives at most so many bytes from its start."""
    name = name.lower()
    if _PACKED_SUFFIX.search(name):
        return _PACKED_SUFFIX.sub("", name).endswith(MODEL_SUFFIXES)
    if name.endswith((".ant", ".sbml")):
        return True
    head = read(HEAD_BYTES)
    if is_matlab(head):
        from steadystate.io.matlab import may_hold_model

        return may_hold_model(read(limits.MAX_FILE_BYTES))
    verdict = _is_model_text(name, head)
    if verdict is None and len(head) == HEAD_BYTES:
        verdict = _is_model_text(name, read(limits.MAX_FILE_BYTES))
    return bool(verdict)


def _is_model_text(name: str, start: bytes) -> bool | None:
    """None if more of the file could still make it one: keys come in any order, and comments at any length."""
    try:
        text = as_utf8(start[: len(start) // 4 * 4] if b"\0" in start[:4] else start, name)
    except InputError:
        return False
    if name.endswith((".yml", ".yaml")):
        return bool(_YAML_KEY.search(text)) or None
    first = text[after_prologue(text) :][:4]
    if first.startswith(b"{"):
        return bool(_COBRA_KEY.search(text)) or None
    if first.startswith(b"<"):
        return None if first == b"<!--" else _root_element(text) == "sbml"
    # The rules lie beside the network that was generated from them.
    return not name.endswith(".bngl") and bool(_BIONETGEN_BLOCK.search(text))


def after_prologue(text: bytes) -> int:
    """Where the document type or the root element of an XML text starts."""
    prologue = _PROLOGUE.match(text)
    return prologue.end() if prologue else 0


def _root_element(text: bytes) -> str | None:
    root = _ROOT.match(text, after_prologue(text))
    return root[1].decode() if root else None


def _check_generated(file: File) -> None:
    """A BioNetGen network may repeat its rules, but rules alone have no reactions."""
    blocks = set()
    for block in _BIONETGEN_BLOCK.finditer(file.data):
        if block[1] == b"reactions":
            return
        blocks.add(block[1].replace(b"_", b" "))
    if b"reaction rules" in blocks or file.name.lower().endswith(".bngl"):
        raise UnsupportedError(
            f"{file.name} holds BioNetGen's rules, not their network. Generate that first: end the file with "
            "generate_network({overwrite=>1}), run BioNetGen on it, and give the .net file that it writes."
        )


def _check_root(file: File) -> None:
    root = _root_element(file.data)
    # Without a root the text is broken, and the XML parser says where.
    if root is None or root == "sbml" or b">" not in file.data[after_prologue(file.data) :]:
        return
    kind = "html" if root.lower() in _HTML_ROOTS else root.lower()
    what = _OTHER_XML.get(kind, f"XML, but not SBML: its root element is <{root[:40]}>")
    raise InputError(f"{file.name} is {what}.")
