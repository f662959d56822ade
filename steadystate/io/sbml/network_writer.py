"""A mass-action network as a complete SBML model that starts at its steady state."""

import re
from collections.abc import Iterator
from xml.sax.saxutils import escape, quoteattr

import numpy as np
import scipy.sparse as sp

from steadystate.errors import UnsupportedError
from steadystate.io.inert import one_line
from steadystate.io.result_formats import beyond_floats
from steadystate.model.answer import Answer
from steadystate.model.network import Network

_NOT_IN_ID = re.compile(r"[^A-Za-z0-9_]")


def network_as_sbml(network: Network, result: Answer) -> bytes:
    """SBML Level 3 for the network as it was solved, with all its constants.

    The text is written directly because libsbml keeps 15 digits, which would move the state.
    """
    return "\n".join(_Writer(network, result).lines()).encode() + b"\n"


class _Writer:
    def __init__(self, network: Network, result: Answer) -> None:
        self._network = network
        self._result = result
        self._taken = {id_ for id_ in (*network.species, *network.reactions) if id_ == _legal(id_)}
        self._species = [id_ if id_ == _legal(id_) else self._unused(id_) for id_ in network.species]
        species = set(network.species)
        self._reactions = [
            id_ if id_ == _legal(id_) and id_ not in species else self._unused(id_) for id_ in network.reactions
        ]
        self._compartments = {size: self._unused("compartment") for size in dict.fromkeys(network.volumes.tolist())}

    def lines(self) -> Iterator[str]:
        yield '<?xml version="1.0" encoding="UTF-8"?>'
        yield '<sbml xmlns="http://www.sbml.org/sbml/level3/version1/core" level="3" version="1">'
        yield f'<model id="{self._unused("network")}">'
        yield f'<notes><p xmlns="http://www.w3.org/1999/xhtml">{escape(one_line(self._note()))}</p></notes>'
        parameters, reactions = zip(*map(self._reaction, range(len(self._reactions))), strict=True)
        for title, entries in (
            ("Compartments", self._compartment_lines()),
            ("Species", self._species_lines()),
            ("Parameters", parameters),
            ("Reactions", reactions),
        ):
            yield from (f"<listOf{title}>", *entries, f"</listOf{title}>")
        yield from ("</model>", "</sbml>")

    def _note(self) -> str:
        note = f"The network of {self._network.source} with mass-action kinetics, starting at a steady state."
        if self._result.drawn:
            note += f" Values that it lacked were drawn at random, with seed {self._result.seed}."
        return note

    def _compartment_lines(self) -> Iterator[str]:
        for size, id_ in self._compartments.items():
            yield f'  <compartment id="{id_}" spatialDimensions="3" size="{size!r}" constant="true"/>'

    def _species_lines(self) -> Iterator[str]:
        network, logarithms = self._network, self._result.log_concentrations or {}
        for own, id_, size, fixed in zip(
            network.species, self._species, network.volumes, network.is_fixed, strict=True
        ):
            _check_range(logarithms.get(own, 0.0), f"the concentration of {own}")
            yield (
                f'  <species id="{id_}"{self._name(own, id_)} compartment="{self._compartments[size]}" '
                f'initialConcentration="{float(self._result.concentrations[own])!r}" hasOnlySubstanceUnits="false" '
                f'boundaryCondition="{str(fixed).lower()}" constant="false"/>'
            )

    def _reaction(self, column: int) -> tuple[str, str]:
        """The lines for its two constants, and those for the reaction itself."""
        network, id_ = self._network, self._reactions[column]
        logarithms = network.log_rate_constants[column :: len(self._reactions)]
        for logarithm in logarithms:
            _check_range(logarithm, f"a rate constant of {network.reactions[column]}")
        constants = np.exp(logarithms).tolist()
        parameters, lists, rates = [], [], []
        for symbol, title, matrix, constant in zip(
            ("kf", "kr"), ("Reactants", "Products"), (network.F, network.R), constants, strict=True
        ):
            parameter, side = self._unused(f"{symbol}_{id_}"), self._side(matrix, column)
            parameters.append(f'  <parameter id="{parameter}" value="{constant!r}" constant="true"/>')
            rates.append(f"      {_rate(parameter, side)}")
            lists += _reference_lines(title, side)
        return "\n".join(parameters), "\n".join(
            [
                f'  <reaction id="{id_}"{self._name(network.reactions[column], id_)} reversible="true" fast="false">',
                *lists,
                '    <kineticLaw><math xmlns="http://www.w3.org/1998/Math/MathML"><apply><minus/>',
                *rates,
                "    </apply></math></kineticLaw>",
                "  </reaction>",
            ]
        )

    def _side(self, matrix: sp.csc_array, column: int) -> dict[str, float]:
        span = slice(matrix.indptr[column], matrix.indptr[column + 1])
        return {
            self._species[row]: float(count) for row, count in zip(matrix.indices[span], matrix.data[span], strict=True)
        }

    def _name(self, own: str, written: str) -> str:
        """An id that SBML cannot spell lives on as the name, by which --set and the tables still find it."""
        name = self._network.names.get(own) if own == written else own
        return f" name={quoteattr(one_line(name))}" if name else ""

    def _unused(self, wanted: str) -> str:
        id_, number = _legal(wanted), 1
        while id_ in self._taken:
            number += 1
            id_ = f"{_legal(wanted)}_{number}"
        self._taken.add(id_)
        return id_


def _check_range(logarithm: float, what: str) -> None:
    if beyond_floats(logarithm):
        raise UnsupportedError(
            f"The steady state cannot be written as SBML: {what}, exp({logarithm:.0f}), is beyond the range of its "
            "numbers. A .json or .csv file keeps the logarithms."
        )


def _legal(id_: str) -> str:
    spelled = _NOT_IN_ID.sub("_", id_)
    return f"_{spelled}" if not spelled or spelled[0].isdigit() else spelled


def _reference_lines(title: str, side: dict[str, float]) -> list[str]:
    references = [
        f'      <speciesReference species="{id_}" stoichiometry="{count!r}" constant="true"/>'
        for id_, count in side.items()
    ]
    return [f"    <listOf{title}>", *references, f"    </listOf{title}>"] if side else []


def _rate(constant: str, side: dict[str, float]) -> str:
    factors = [
        f"<ci>{id_}</ci>"
        if order == 1
        else f"<apply><power/><ci>{id_}</ci><cn>{np.format_float_positional(order, trim='-')}</cn></apply>"
        for id_, order in side.items()
    ]
    return f"<apply><times/><ci>{constant}</ci>{''.join(factors)}</apply>" if factors else f"<ci>{constant}</ci>"
