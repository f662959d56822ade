"""Oscillations that last, that fade, and that start or stop late."""

from math import pi, sqrt

from families.family import Family, oscillates, settles, stable, unbounded

# Around (2, 2), a circle of radius √m attracts for m > 0, and is run through at the angular speed w.
_HOPF = "u := x - 2; v := y - 2; x' = (m - u^2 - v^2)*u - w*v; y' = (m - u^2 - v^2)*v + w*u; y = 2;"


def _circle(m, w):
    return oscillates(2 * pi / w, x=(2 - sqrt(m), 2 + sqrt(m), 2), u=(-sqrt(m), sqrt(m), None))


def _prey_and_predator(K, d):
    """The cycle is born where K = 1 + 2 N, with N the prey at rest."""
    prey = d / (1 - d)
    if 1.2 * prey > K or abs(K / (1 + 2 * prey) - 1) < 0.02:
        return None
    rest = stable(N=prey, P=(1 - prey / K) * (1 + prey))
    return rest if 1 + 2 * prey > K else oscillates() | {"values": rest["values"]}


FAMILIES = {
    "limit_cycle": Family(_HOPF + "x = 2.5", {"m": (1e-4, 1), "w": (1e-2, 1e2)}, _circle),
    "start_beside_the_focus": Family(
        _HOPF + "x = 2 + e", {"m": (1e-2, 1), "w": (0.1, 10), "e": (1e-13, 1e-4)}, _circle
    ),
    "cycle_induced_slowly": Family(
        _HOPF + "x = 2.5; m = -1; m' = e*(0.25 - m)", {"e": (1e-8, 1e-2), "w": (0.1, 10)}, lambda w: _circle(0.25, w)
    ),
    "cycle_fades_slowly": Family(
        _HOPF + "x = 2.5; m = 1; m' = -e*(0.1 + m)", {"e": (1e-10, 1e-2), "w": (0.1, 10)}, lambda: stable(x=2, y=2)
    ),
    "cycle_shrinks_and_lasts": Family(
        _HOPF + "x = 2.5; m = 1; m' = e*(0.04 - m)", {"e": (1e-9, 1e-2), "w": (0.1, 10)}, lambda w: _circle(0.04, w)
    ),
    "cycle_burns_its_own_fuel": Family(
        _HOPF + "x = 2.5; F = 1; m := F - 0.5; F' = e*(0.3 - F*x/2)",
        {"e": (1e-9, 1e-3), "w": (0.3, 3)},
        lambda: stable(x=2, y=2, F=0.3),
    ),
    "cycle_beside_a_stable_state": Family(
        "x = 3.5; y = 2; q := (x - 2)^2 + (y - 2)^2; g := a*(q - 0.25)*(1 - q); x' = g*(x - 2) - (y - 2);"
        "y' = g*(y - 2) + x - 2",
        {"a": (1e-4, 10)},
        lambda: oscillates(2 * pi, x=(1, 3, 2)),
    ),
    "lightly_damped": Family(
        "x = 2; v = 0; x' = v; v' = -w^2*(x - 1) - 2*z*w*v",
        {"w": (1e-3, 1e3), "z": (1e-8, 0.1)},
        lambda: stable(x=1, v=0),
    ),
    "swings_grow_for_ever": Family(
        "x = 2; v = 0; x' = v; v' = 1 - x + 2*z*v", {"z": (1e-5, 0.3)}, lambda: unbounded("x", "v")
    ),
    "brusselator_near_its_hopf_point": Family(
        "species X = 1, Y = 1; -> X; a; 2 X + Y -> 3 X; X^2*Y; X -> Y; (1 + a^2)*(1 + side*e)*X; X -> ; X",
        {"a": (0.3, 3), "e": (1e-5, 0.3), "side": [-1, 1]},
        lambda a, side: stable(X=a) if side < 0 else oscillates(X=(None, None, a)),
    ),
    "lotka_volterra": Family(
        "species N = n0, P = 1; -> N; a*N; N -> P; N*P; P -> ; c*P",
        {"a": (0.1, 10), "c": (0.1, 10), "n0": (0.1, 30)},
        lambda a, c: oscillates(N=(None, None, c), P=(None, None, a)),
    ),
    "enriched_prey": Family(
        "species N = 1, P = 0.1; -> N; N*(1 - N/K); N -> P; N*P/(1 + N); P -> ; d*P",
        {"K": (0.5, 60), "d": (0.02, 0.6)},
        _prey_and_predator,
    ),
    "relaxation_oscillator": Family(
        "x = 0.5; y = 0; x' = m*(x - x^3/3 - y); y' = x/m",
        {"m": (100, 1e4)},
        # Dorodnitsyn's expansion of van der Pol's period.
        lambda m: oscillates(1.6137056 * m + 7.0143 * m ** (-1 / 3), x=(-2, 2, 0)),
    ),
    "symmetric_ring": Family(
        "A = 1; B = 1; C = 1; A' = s*(1 + s^4)/(1 + C^4) - A; B' = s*(1 + s^4)/(1 + A^4) - B;"
        "C' = s*(1 + s^4)/(1 + B^4) - C",
        {"s": (1.3, 10)},
        lambda s: settles(A=s, B=s, C=s) | {"stability": "unstable", "says": "boundary|symmetr"},
    ),
    "two_unrelated_clocks": Family(
        _HOPF + "x = 2.5; m = 1; p = 1; q = 0; p' = (1 - p^2 - q^2)*p - q; q' = (1 - p^2 - q^2)*q + p",
        {"w": [2**0.5, pi, 30 * 5**0.5]},
        lambda: oscillates(),
    ),
    "chaos": Family(
        "x = 1; y = 1; z = 1; x' = 10*(y - x); y' = x*(r - z) - y; z' = x*y - 8*z/3",
        {"r": (26, 60)},
        lambda: oscillates() | {"may_be_unknown": True},
    ),
}
