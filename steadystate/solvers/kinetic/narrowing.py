"""From the root of a model whose switches are wide ramps to that of one whose ramps are all but steps."""

import numpy as np

from steadystate.solvers.budget import Budget
from steadystate.solvers.kinetic.balance import Balance
from steadystate.solvers.kinetic.checking import Finding
from steadystate.solvers.kinetic.roots import Roots

WIDE_RAMP = 1e-4
"""A hundred times the error of a step, so that the integrator can stay on it."""

_WIDTHS = (0.9e-4, 1e-6, 1e-8, 1e-10)  # The first shows how the root moves. On the last, floats still resolve a share.


def narrow_ramps(finding: Finding, tolerance: float, budget: Budget) -> None:
    """The root moves in proportion to the width, so each is foretold from the two before."""
    system, width = finding.system, finding.system.equations.declared.ramp_width
    if not finding.is_root or width is None:
        return
    finding.checked = None
    roots = Roots(Balance(system), tolerance, budget)
    roots.nonnegative &= finding.x >= 0
    widths, found = [WIDE_RAMP], [finding.x]
    for system.memory[width] in _WIDTHS:
        slope = (found[-1] - found[-2]) / (widths[-1] - widths[-2]) if len(found) > 1 else 0.0
        guess = found[-1] + slope * (system.memory[width] - widths[-1])
        # What is at zero but for the ramp has no digits left in that difference.
        guess = np.where(np.abs(guess) < 0.1 * np.abs(found[-1]), found[-1] * system.memory[width] / widths[-1], guess)
        system.refresh()
        if (root := roots.polish(guess, np.where(guess != 0, np.abs(guess), finding.scale))) is None:
            finding.is_root = False
            finding.if_not = "No steady state was found: the state slides along a switch, and could not be fixed on it."
            return
        widths.append(float(system.memory[width]))
        found.append(root)
    if np.allclose(found[-1], found[0], 1e-11, 0.0):  # The switch was only on the way.
        return
    finding.x, finding.on_switch = found[-1], np.abs(found[-1]) < 0.1 * np.abs(found[-2])
    finding.spectrum = None
    finding.if_steady += (
        " It lies on a switch in a rate law, which takes the value between its two sides that holds it there."
    )
