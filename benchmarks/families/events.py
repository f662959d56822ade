"""The same kinds of fate, with events or time in the model."""

from math import exp, expm1, hypot, log, pi

from families.family import Family, oscillates, settles, stable, unbounded

_DOSING = (
    "species C = 0; C -> ; k*C; due = T; given = 0; at time >= due{}: C = C + 1, due = due + T, given = given + 1;"
)
_BRUSSELATOR = "species X = 1.5, Y = 1; -> X; 1; 2 X + Y -> 3 X; X^2*Y; X -> Y; b*X; X -> ; X;"


def _firing(drive, tau):
    return oscillates(tau * log(drive / (drive - 1)), V=(0, 1, None))


FAMILIES = {
    "late_step": Family(
        "species X = 1; s = 1; -> X; s; X -> ; X; at time > T: s = f",
        {"T": (1e2, 1e14), "f": (2, 1e6)},
        lambda T, f: stable(X=f) | {"settling_time": T},
    ),
    "surgery_leaves_a_trace": Family(
        "N = 1; N' = r*N*(1 - N/1e9); at time > 50: N = N*left",
        {"r": (1e-3, 1), "left": (1e-250, 1e-3)},
        lambda: stable(N=1e9),
    ),
    "course_of_therapy": Family(
        "species N = 1; -> N; 0.1*N*(1 - N); N -> ; piecewise(k, time > 10 && time < 10 + T, 0)*N",
        {"k": (1, 30), "T": (10, 1e3)},
        lambda: stable(N=1),
    ),
    "cure_below_one_cell": Family(
        "N = 1e9; D = 1; N' = 0.1*N*(1 - N/1e9) - k*D*N; D' = -0.1*D; at N < 1: N = 0",
        {"k": [0.5, 1.5, 4, 30]},
        lambda k: settles(N=0 if k > 3 else 1e9, D=0),
    ),
    "import_of_a_case": Family(
        "species S = 1, I = 0; -> S; mu; S -> ; mu*S; S -> I; R0*(1 + mu)*S*I; I -> ; (1 + mu)*I;at time > T: I = 1e-6",
        {"mu": (1e-4, 1e-2), "R0": (1.5, 20), "T": (1, 1e6)},
        lambda R0: stable(S=1 / R0),
    ),
    "doses_without_end": Family(
        "species C = 0; C -> ; k*C; clock = 0; clock' = 1; at clock >= T: C = C + 1, clock = 0",
        {"k": (1e-4, 1), "T": (1, 48)},
        lambda k, T: oscillates(T, C=(1 / expm1(k * T), -1 / expm1(-k * T), 1 / (k * T))),
    ),
    "doses_by_the_calendar": Family(
        _DOSING.format(""),
        {"k": (1e-3, 1), "T": (1, 48)},
        lambda k, T: oscillates(T, C=(1 / expm1(k * T), -1 / expm1(-k * T), 1 / (k * T))),
    ),
    "counted_doses": Family(
        _DOSING.format(" && given < n") + "AUC = 0; AUC' = C",
        {"k": (1e-3, 1), "T": (1, 48), "n": [3, 50, 700]},
        lambda k, n: settles(C=0, AUC=n / k) | {"tolerance": 1e-4},
    ),
    "infusion_starts_late": Family(
        "species C = 0; AUC = 0; R = 0; -> C; R; C -> ; k*C; AUC' = C; at time > T: R = 2",
        {"k": (1e-4, 1e2), "T": (1, 1e8)},
        lambda k: unbounded("AUC", C=2 / k),
    ),
    "integrate_and_fire": Family(
        "V = 0; V' = (drive - V)/tau; at V > 1: V = 0",
        {"drive": [0.5, 0.999999, 1.000001, 1.01, 50], "tau": (1e-3, 1e3)},
        lambda drive, tau: _firing(drive, tau) if drive > 1 else stable(V=drive),
    ),
    "firing_until_fatigue": Family(
        "V = 0; drive = 2; V' = drive - V; drive' = e*(0.5 - drive); at V > 1: V = 0",
        {"e": (1e-7, 1e-2)},
        lambda: stable(V=0.5, drive=0.5),
    ),
    "cell_divides": Family(
        "M = 1; M' = mu*M; at M > 2: M = M/2",
        {"mu": (1e-6, 1e2)},
        lambda mu: oscillates(log(2) / mu, M=(1, 2, 1 / log(2))),
    ),
    "growth_is_stopped_late": Family(
        "N = 0; s = 1; N' = s; at N > K: s = 0",
        {"K": (1e3, 1e30)},
        lambda K: settles(N=K) | {"settling_time": K},
    ),
    "daily_forcing": Family(
        "species X = 0; -> X; 1 + a*sin(2*pi*time/24); X -> ; k*X",
        {"a": (1e-3, 1), "k": (1e-4, 1e2)},
        lambda a, k: oscillates(24, X=(1 / k - (swing := a / hypot(k, pi / 12)), 1 / k + swing, 1 / k)),
    ),
    "forcing_fades": Family(
        "species X = 0; -> X; 1 + exp(-e*time)*sin(time); X -> ; k*X",
        {"e": (1e-6, 1), "k": (1e-2, 1e2)},
        lambda k: stable(X=1 / k),
    ),
    "brief_pulse_flips_a_switch": Family(
        "species X = 0; -> X; 5*X^2/(4 + X^2) + 3/w*exp(-((time - T)/w)^2); X -> ; X",
        {"T": (10, 1e6), "w": (1e-3, 0.3)},
        lambda: stable(X=4),
    ),
    "clock_switched_on": Family(
        _BRUSSELATOR + "b = 1; at time > T: b = 3",
        {"T": (1, 1e8)},
        lambda: oscillates(7.15692, X=(None, None, 1)),  # By DOP853 at 1e-12.
    ),
    "clock_switched_off": Family(
        _BRUSSELATOR + "b = 3; at time > T: b = 1", {"T": (10, 1e8)}, lambda: stable(X=1, Y=1)
    ),
    "memory_of_a_pulse": Family(
        "species A = 1, B = 0; A -> B; piecewise(k, time > T && time < T + 1, 0)*A",
        {"T": (1, 1e7), "k": (1e-3, 10)},
        lambda k: settles(A=exp(-k)) | {"tolerance": 1e-4},
    ),
}
