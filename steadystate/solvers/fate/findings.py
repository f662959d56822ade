"""What is reported of a course, for each way in which it can end."""

from typing import Any

import numpy as np

from steadystate.arrays import Indices, Mask
from steadystate.model.answer import Behaviour
from steadystate.model.kinetic.system import System
from steadystate.model.kinetic.tape import indices
from steadystate.solvers.budget import Budget
from steadystate.solvers.dynamics.course import Course, Happening
from steadystate.solvers.fate.fate import Fate
from steadystate.solvers.fate.inputs import outputs_in_the_end
from steadystate.solvers.fate.recurrence import Recurrence
from steadystate.solvers.fate.search import course_history
from steadystate.solvers.fate.settled import add_settled, growth_story
from steadystate.solvers.fate.settling_time import settling_time
from steadystate.solvers.fate.trajectory import Trajectory
from steadystate.solvers.kinetic import diagnosis
from steadystate.solvers.kinetic.checking import Finding
from steadystate.solvers.kinetic.diagnosis import named
from steadystate.solvers.options import Options
from steadystate.wording import listed


class Findings:
    def __init__(
        self,
        course: Course,
        track: Trajectory,
        recurrence: Recurrence,
        nonnegative: Mask,
        unit: float,
        options: Options,
        budget: Budget,
    ) -> None:
        """`nonnegative` is the course's own, and `unit` a time that is short for the model."""
        self._course, self._track, self._recurrence = course, track, recurrence
        self._system, self._nonnegative, self._unit = course.system, nonnegative, unit
        self._options, self._budget = options, budget
        self._last_event: Happening | None = None
        self._doubtful: dict[str, None] = {}

    def note(self, happenings: list[Happening]) -> None:
        self._doubtful |= dict.fromkeys(id_ for at in happenings if at.doubtful for id_ in at.events)
        self._last_event = next((at for at in reversed(happenings) if at.events), self._last_event)

    def stopped(self, time: float) -> System:
        """A system of its own that starts where the course is, with its clock at `time`."""
        system, x, peak = self._system, self._course.x, self._track.peak
        noise = 1e3 * self._course.noise
        # What has fallen below the tolerance is still there, and may grow back. What never rose above it was not made.
        lost = (x < np.maximum(noise, 1e-13 * peak)) & self._nonnegative & ~self._course.coordinates.logged
        removed = (x == 0) & np.isin(system.variables, list(system.equations.declared.event_targets))
        x = np.where(lost, np.maximum(np.abs(x), 1e-3 * noise) * (peak > noise) * ~removed, x)
        system.time = time
        system.values_of(system.outputs, x)
        stopped = System(system.equations, system.memory.copy())
        system.time = self._course.time
        return stopped

    def ended(self, finding: Finding, since: float) -> Finding:
        """The finding for the model with its clock stopped, which set out at `since`, as one for this model."""
        finding.checked, sentences = None, self._last_change()
        if not sentences and self._system.equations.uses_time:
            sentences.append("What depends on time is taken at its final value.")
        sentences += self._outputs_at_their_end(finding)
        if self._doubtful:
            sentences.append(
                f"The state came to rest on the threshold of {listed(list(self._doubtful))}, so it may be only the "
                "error of integration that took it across."
            )
        finding.if_steady = " ".join([finding.if_steady, *sentences])
        finding.if_not = " ".join([finding.if_not, *sentences])
        if finding.behaviour != "unbounded":
            finding.scale = np.maximum(finding.scale, self._track.peak)
        finding.history |= self._history(finding.history, since)
        if finding.behaviour == "settles":
            finding.settling_time = self._settling_time(finding, since)
        return finding

    def despite_events(self, finding: Finding) -> Finding:
        """The finding for the model with its clock stopped, where events go on and leave the state as it is."""
        finding = self.ended(finding, self._course.time)
        finding.under_events, finding.settling_time = True, None  # Periods were skipped on the way.
        finding.if_steady = (
            f"The model settles into this steady state. It is left as it is by {listed(self._recurrence.events)}, "
            "which will keep firing."
        )
        return finding

    def _settling_time(self, finding: Finding, since: float) -> float:
        if finding.settling_time:
            return since + finding.settling_time
        times, states = self._track.course()
        return min(settling_time(times, states, finding.x, self._track.scale, self._course.noise), since)

    def unconfirmed(self, finding: Finding, since: float, cause: str) -> Finding:
        """The course could not be followed far enough to show that no event or input gets in the way."""
        if finding.behaviour == "settles":
            finding.behaviour = "unknown"
            finding.if_steady = f"This is a steady state, but whether the model goes there is not known: {cause}."
        else:
            reached = f"No further event was met up to t = {self._course.time:.6g}."
            finding.if_steady, finding.if_not = f"{finding.if_steady} {reached}", f"{finding.if_not} {reached}"
        return self.ended(finding, since)

    def endless(self, fate: Fate) -> Finding:
        recurrence, system = self._recurrence, self._system
        causes = []
        if events := recurrence.events:
            subject = f"the event {events[0]} keeps" if len(events) == 1 else f"the events {listed(events)} keep"
            causes.append(f"{subject} firing")
        if forcing := self._forcing():
            causes.append(forcing)
        cycle, rising = fate.cycle, fate.growing
        # The switches of a forcing may come several times a period, which only a state that swings can tell.
        period = cycle.swings.period if cycle and (events or cycle.swings.swinging.any()) else None
        message = f"No steady state: {', and '.join(causes)}" + (f", with period {period:.5g}." if period else ".")
        if rising.any():
            end = "for ever" if fate.behaviour == "unbounded" else "and it is not known whether that levels off"
            message += f" Meanwhile there is ever more of {listed(named(system, rising))}, {end}."
        finding = self._without_root(message, fate.behaviour)
        if finding.behaviour != "unknown":
            finding.period, finding.cycle = period, cycle.table if cycle else None
            add_settled(finding, rising | self._driven(), self._options, self._budget)
        return finding

    def _driven(self) -> Mask:
        """The variables that time or an event acts on."""
        system, equations = self._system, self._system.equations
        forced = equations.tape.depending_on(np.append(self._course.agenda.assigned, equations.graph.time))
        targets = np.isin(system.variables, list(equations.declared.event_targets))
        return targets | (system.row_sums(forced[system.outputs][system.entries[:, 1]].astype(float)) > 0)

    def driven(self, terms: Indices) -> Finding:
        """The state keeps up with an input that has no limit, such as a ramp."""
        system, equations = self._system, self._system.equations
        rates = listed(list(dict.fromkeys(map(equations.describe, terms))))
        message = f"No steady state was found: what drives {rates} keeps changing with time, and has no limit"
        if growing := outputs_in_the_end(system, self._course.x, self._unit).growing:
            message += f". A rule makes {listed(growing)} grow without bound."
            return self._growing(message, np.zeros(system.size, np.bool_))
        return self._without_root(f"{message}.", "unknown")

    def unbounded(self, fate: Fate) -> Finding:
        finding = self._growing("", fate.growing)
        finding.system.scale[:] = self._system.scale
        growth, remedy = growth_story(finding, self._course.x, fate.growing)
        finding.if_not = " ".join(
            filter(None, [finding.if_not.strip(), f"No steady state: {growth}.", remedy, *self._last_change()])
        )
        return finding

    def _growing(self, message: str, growing: Mask) -> Finding:
        finding = self._without_root(message, "unbounded")
        if finding.behaviour == "unbounded":
            add_settled(finding, growing | self._driven(), self._options, self._budget, (self._track, growing, 0.0))
        return finding

    def unknown(self, cause: str, awaited: list[str]) -> Finding:
        course = self._course
        message = f"No steady state was found: {cause}."
        if awaited:
            message += f" The event{'s' * (len(awaited) > 1)} {listed(awaited)} may be still to come."
        if course.next_stop < np.inf and not course.failure:
            message += f" The next switch in time is at t = {course.next_stop:.6g}."
        return self._without_root(message, "unknown")

    def _without_root(self, message: str, behaviour: Behaviour) -> Finding:
        if left_out := diagnosis.left_out(self._system):
            message, behaviour = f"With {left_out}: {message}", "unknown"
        system = self.stopped(self._course.time)
        history = course_history(system, self._track)
        return Finding(
            system,
            system.initial,
            self._track.scale,
            False,
            "",
            message,
            behaviour,
            history=history,
            nonnegative=self._nonnegative,
        )

    def _forcing(self) -> str | None:
        """Such as "time keeps forcing r1, through sin(time)"."""
        system, equations = self._system, self._system.equations
        owners = dict.fromkeys(owner for at in self._recurrence.spells[-1].happenings for owner in at.owners)
        for owner in owners:
            forced = np.flatnonzero(equations.tape.depending_on(indices([owner]))[system.outputs])
            if len(forced) and not self._course.switches.moved[owner]:
                rates = list(dict.fromkeys(map(equations.describe, forced.tolist())))
                return f"time keeps forcing {listed(rates)}, through {equations.graph.text(owner)}"
        return None

    def _last_change(self) -> list[str]:
        last = self._last_event
        return [] if last is None else [f"Its last event ({listed(last.events)}) is at t = {last.time:.6g}."]

    def _outputs_at_their_end(self, finding: Finding) -> list[str]:
        """A rule may make a species a function of time, with no rate depending on it. Moves the finding's clock on."""
        system = finding.system
        if not system.equations.timed_outputs:
            return []
        if finding.behaviour == "unbounded":  # Its values are those at the end of its own trajectory.
            return []
        system.time, endless, growing = outputs_in_the_end(system, finding.x, self._unit)
        if not endless:
            return []
        if finding.behaviour == "settles":
            finding.behaviour = "unbounded" if growing else "oscillates"
            finding.if_steady = "The variables come to rest in this steady state."
        does = f"makes {listed(growing)} grow without bound" if growing else f"keeps changing {listed(endless)}"
        return [f"A rule in time {does}, which moves nothing else; the values are those at t = {system.time:.6g}."]

    def _history(self, rest: dict[str, Any], since: float) -> dict[str, Any]:
        """The course so far, and then the way on that the other solver took."""
        own = course_history(self._system, self._track)
        if "time" not in rest:
            return own
        early = own["time"] <= since
        course = {
            id_: np.append(values[early], rest["course"].get(id_, np.full(len(rest["time"]), values[early][-1])))
            for id_, values in own["course"].items()
        }
        return {"time": np.append(own["time"][early], since + rest["time"]), "course": course}
