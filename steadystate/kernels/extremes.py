"""What a stretch of trajectory adds to the extremes of each variable."""

from steadystate.arrays import Indices, Matrix, Vector
from steadystate.kernels.compiling import kernel

PEAK, LOW, HIGH = range(3)
FAINT, SEEN, SUNK, RETURNED, REFILLED = range(5)
"""What has become of a variable. It is REFILLED if an event, and not its own equation, brought it back."""

SUNK_BELOW, SEEN_ABOVE = 1e4, 1e7
"""Times the absolute tolerance: where a variable has few digits left, and where it plainly has them all."""


@kernel
def note_extremes(times: Vector, states: Matrix, noise: Vector, extremes: Matrix, stages: Indices) -> None:
    """The PEAK is over all time, and LOW and HIGH are of this stretch."""
    for i in range(len(noise)):
        extremes[LOW, i] = extremes[HIGH, i] = states[0, i]
    for k in range(len(times)):
        for i in range(len(noise)):
            value, size, stage = states[k, i], abs(states[k, i]), stages[i]
            extremes[PEAK, i] = max(extremes[PEAK, i], size)
            extremes[LOW, i], extremes[HIGH, i] = min(extremes[LOW, i], value), max(extremes[HIGH, i], value)
            if stage == SEEN and size < SUNK_BELOW * noise[i]:
                stages[i] = SUNK
            elif stage == FAINT and size > SEEN_ABOVE * noise[i]:
                stages[i] = SEEN
            elif stage == SUNK and size > SEEN_ABOVE * noise[i]:
                stages[i] = REFILLED if k and times[k] - times[k - 1] <= 1e-14 * times[k] else RETURNED
