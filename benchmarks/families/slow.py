"""Courses that mislead for a long time: they rest and then move, or grow and then level off."""

from math import log, sqrt

from families.family import Family, settles, stable, unbounded

FAMILIES = {
    "very_slow_turnover": Family(
        "species X = 0, F = 0; -> X; s; X -> ; d*X; -> F; 1e3; F -> ; 1e3*F",
        {"s": (1e-6, 1e6), "d": (1e-20, 1)},
        lambda s, d: stable(X=s / d, F=1) | {"settling_time": log(100) / d},
    ),
    "capacity_far_away": Family(
        "N = 1; N' = r*N*(1 - N/K)",
        {"r": (1e-6, 1e3), "K": (1e6, 1e80)},
        lambda r, K: stable(N=K) | {"settling_time": log(99 * K) / r},
    ),
    "weak_feedback_on_synthesis": Family(
        "species X = 0; -> X; 1/(1 + X/K); X -> ; d*X",
        {"K": (1e-3, 1e6), "d": (1e-24, 1e-6)},
        lambda K, d: stable(X=K * (sqrt(1 + 4 / (d * K)) - 1) / 2),
    ),
    "reserve_runs_out": Family(
        "species F = 1, X = 1; F -> ; c*F/(K + F); -> X; 0.5 + 0.5*F/(K + F); X -> ; X",
        {"c": (1e-14, 1e-3), "K": (1e-9, 1e-4)},
        lambda c: stable(F=0, X=0.5) | {"settling_time": 1 / c},
    ),
    "ghost_of_a_switch": Family(
        "x = 0; x' = ((x - 1)^2 + e)*(3 - x)",
        {"e": (1e-14, 1e-2)},
        lambda: stable(x=3),
    ),
    "damage_trips_a_switch": Family(
        "species W = 0, X = 0; -> W; e; W -> ; e*W; -> X; W + 10*X^2/(9 + X^2); X -> ; X",
        {"e": (1e-14, 1e-2)},
        lambda: stable(W=1, X=10.204462464895727),  # The only real root of (X − 1)(9 + X²) = 10 X².
    ),
    "pairs_annihilate": Family(
        "species A = a0, B = 0; 2 A -> B; k*A^n",
        {"a0": (1e-6, 1e6), "k": (1e-6, 1e6), "n": [2, 3, 1.5]},
        lambda a0: settles(A=0, B=a0 / 2),
    ),
    "equal_amounts_react": Family(
        "species A = a0, B = a0, C = 0; A + B -> C; k*A*B",
        {"a0": (1e-9, 1e6), "k": (1e-6, 1e9)},
        lambda a0: settles(A=0, B=0, C=a0),
    ),
    "nearly_equal_amounts_react": Family(
        "species A = 1 + e, B = 1, C = 0; A + B -> C; k*A*B",
        {"e": (1e-8, 1e-2), "k": (1e-6, 1e9)},
        lambda e: settles(A=e, B=0, C=1),
    ),
    "growth_that_only_slows": Family(
        "species X = 1; -> X; s/(1 + (X/K)^n)",
        {"s": (1e-3, 1e3), "K": (1e-2, 1e3), "n": [1, 2, 4]},
        lambda: unbounded("X") | {"status": "not_found"},
    ),
    "logarithmic_growth": Family(
        "X = 0; X' = s*exp(-X/K)",
        {"s": (1e-3, 1e3), "K": (1e-3, 1e3)},
        lambda: unbounded("X") | {"status": "not_found"},
    ),
    "explosion_in_finite_time": Family(
        "species X = 2*d; -> X; X^2; X -> ; d*X",
        {"d": (1e-6, 1e6)},
        lambda: unbounded("X"),
    ),
    "two_stages_barely_grow": Family(
        "species J = 1, A = 0; -> J; (1 + e)*A; J -> A; m*J; A -> ; A",
        {"e": (1e-9, 1), "m": (1e-2, 1e2)},
        lambda: unbounded("J", "A"),
    ),
    "two_stages_barely_decline": Family(
        "species J = 1, A = 0; -> J; (1 - e)*A; J -> A; m*J; A -> ; A",
        {"e": (1e-9, 0.5), "m": (1e-2, 1e2)},
        lambda: stable(J=0, A=0),
    ),
    "integral_feedback": Family(
        "y = 0; z = 0; y' = z + load - y; z' = g*(1 - y)",
        {"load": (2, 1e3), "g": (1e-9, 1e4)},
        lambda load: stable(y=1, z=1 - load),
    ),
    "antithetic_control_without_authority": Family(
        "species Z = 0, W = 0, X = 0; -> Z; mu; -> W; X; Z + W -> ; eta*Z*W; -> X; Z/(1 + Z); X -> ; X",
        {"mu": (1.1, 100), "eta": (0.1, 1e3)},
        lambda: unbounded("Z", X=1),
    ),
}
