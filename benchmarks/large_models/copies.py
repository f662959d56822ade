"""Several copies of an SBML model as one, in a chain along which one species is exchanged."""

import re

_LISTS = ("Compartments", "Species", "Parameters", "Rules", "Reactions")
_ID = re.compile(r"""(\b(?:id|metaid|species|compartment|variable)="|<ci>\s*)(\w+)""")
_LINK = """<reaction id="between_{0}_{1}">
<listOfReactants><speciesReference species="{0}"/></listOfReactants>
<listOfProducts><speciesReference species="{1}"/></listOfProducts>
<kineticLaw><math xmlns="http://www.w3.org/1998/Math/MathML">
<apply><times/><cn>1e-5</cn><apply><minus/><ci>{0}</ci><ci>{1}</ci></apply></apply>
</math></kineticLaw></reaction>
"""


def suffix(copy):
    return f"_copy{copy}" if copy else ""


def copied(text, count, shared):
    """Equal copies exchange nothing on balance, so each has the steady state of the model itself."""
    for name in _LISTS:
        before, opening, rest = text.partition(f"<listOf{name}>")
        content, closing, after = rest.partition(f"</listOf{name}>")
        parts = [_ID.sub(rf"\1\2{suffix(copy)}", content) for copy in range(count)]
        if name == "Reactions":
            parts += [_LINK.format(shared + suffix(copy - 1), shared + suffix(copy)) for copy in range(1, count)]
        text = "".join([before, opening, *parts, closing, after])
    return text
