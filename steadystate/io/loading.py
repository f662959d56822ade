"""From whatever the user has to a model."""

from typing import TYPE_CHECKING, Any

from steadystate.io.encoding import as_utf8
from steadystate.io.files import File, read_file
from steadystate.model.network import Network

if TYPE_CHECKING:
    from steadystate.model.kinetic import KineticModel


def load(source: Any) -> "Network | KineticModel":
    """Read a model."""
    if isinstance(source, str) and source.lstrip().startswith("<"):
        return load_file(File("the SBML text", source.encode()))
    if type(source).__module__.startswith("steadystate."):
        return source
    return load_file(read_file(source))


def load_file(file: File) -> "Network | KineticModel":
    if file.data.startswith(b"MATLAB"):
        from steadystate.io.matlab import read_matlab

        return read_matlab(file.data, file.name)
    text = as_utf8(file.data, file.name)
    if text.lstrip().startswith(b"{"):
        from steadystate.io.cobra_models import read_json

        return read_json(text, file.name)
    from steadystate.io.sbml.document import read_document
    from steadystate.io.sbml.network import is_plain_network, read_network
    from steadystate.io.sbml.screening import redeclared

    text = redeclared(text)
    document = read_document(text, file.name)
    if is_plain_network(document.getModel()):
        return read_network(document.getModel(), file.name)
    from steadystate.io.sbml.kinetic import read_kinetic

    return read_kinetic(document, file.name, text)
