"""Populations that fall very low, or start beside a state that repels them."""

from math import exp, sqrt

from scipy.special import lambertw

from families.family import Family, settles, stable


def _seir(R0, a, mu):
    if 0.9 < R0 < 1.1:
        return None
    return stable(S=1 / R0, E=mu * (1 - 1 / R0) / (a + mu)) if R0 > 1 else stable(S=1, E=0, I=0)


FAMILIES = {
    "regrowth_after_a_drug": Family(
        "species N = 0.5*K, D = 1; -> N; r*N*(1 - N/K); N -> ; k*D*N; D -> ; e*D",
        {"K": (1, 1e12), "r": (1e-3, 1), "k": (1, 100), "e": (1e-3, 1)},
        lambda K: stable(N=K, D=0),
    ),
    "drug_pushes_below_allee_threshold": Family(
        "N = 1; D = 1; N' = r*N*(N/A - 1)*(1 - N)*A - k*D*N; D' = -0.01*D",
        {"r": (1e-2, 1), "A": (1e-6, 0.3), "k": (2, 100)},
        lambda: stable(N=0, D=0),
    ),
    "beside_allee_threshold": Family(
        "N = A*(1 + side*e); N' = N*(N/A - 1)*(1 - N)",
        {"A": (1e-9, 0.3), "e": (1e-12, 1e-2), "side": [-1, 1]},
        lambda side: stable(N=max(side, 0)),
    ),
    "seir_with_births": Family(
        "species S = 1, E = 0, I = i0; -> S; mu; S -> ; mu*S; S -> E; R0*(a + mu)*(1 + mu)/a*S*I; E -> I; a*E;"
        "E -> ; mu*E; I -> ; (1 + mu)*I",
        {"R0": (0.5, 20), "a": (0.3, 10), "mu": (1e-5, 1e-2), "i0": (1e-9, 1e-2)},
        _seir,
    ),
    "virus_rebounds_after_therapy": Family(
        "species T = 1, I = 0, V = 1e-3, D = 1e3; -> T; d; T -> ; d*T; T -> I; R0*T*V/(1 + D); I -> ; I;"
        "-> V; c*I; V -> ; c*V; D -> ; e*D",
        {"R0": (1.5, 20), "d": (1e-3, 0.1), "c": (3, 100), "e": (1e-4, 0.1)},
        lambda R0, d: stable(T=1 / R0, I=d * (1 - 1 / R0), D=0),
    ),
    "rare_mutant_takes_a_chemostat": Family(
        "species S = 10, A = 1, B = b0; -> S; 5; S -> ; S/2; A -> ; A/2; B -> ; B/2; S -> A; A*S/(1 + S);"
        "S -> B; (1 + gain)*B*S/(1 + S)",
        {"b0": (1e-60, 1e-6), "gain": (1e-6, 0.5)},
        lambda gain: stable(S=1 / (1 + 2 * gain), A=0, B=10 - 1 / (1 + 2 * gain)),
    ),
    "resistant_fraction_recedes": Family(
        "x = 0.01; D = 1; x' = x*(1 - x)*(k*D - cost); D' = -0.1*D",
        {"k": (1, 30), "cost": (1e-3, 0.1)},
        lambda: stable(x=0, D=0),
    ),
    "growth_by_surface": Family(
        "V = V0; V' = a*V^(2/3) - b*V",
        {"V0": (1e-30, 1e9), "a": (1e-3, 1e3), "b": (1e-3, 1e3)},
        lambda a, b: stable(V=(a / b) ** 3),
    ),
    "gompertz_with_a_kill": Family(
        "species T = 1e6; -> T; a*T*ln(1e12/T); T -> ; a*f*T",
        {"a": (1e-4, 1), "f": (0.1, 500)},
        lambda f: stable(T=1e12 * exp(-f)),
    ),
    "final_size_of_an_epidemic": Family(
        "species S = 1, I = i0, R = 0; S -> I; R0*g*S*I; I -> R; g*I",
        {"R0": (1.05, 30), "g": (1e-3, 1e3), "i0": (1e-20, 1e-2)},
        lambda R0, i0: settles(S=-lambertw(-R0 * exp(-R0 * (1 + i0))).real / R0, I=0) | {"tolerance": 1e-4},
    ),
    "absent_invader": Family(
        "species N = 0.1, P = 0; -> N; r*N*(1 - N); N -> P; b*N*P; P -> ; P",
        {"r": (1e-3, 1e3), "b": (2, 1e3)},
        lambda: settles(N=1, P=0) | {"stability": "unstable"},
    ),
    "at_the_epidemic_threshold": Family(
        "species S = 1 - i0, I = i0; S -> I; g*S*I; I -> S; g*I",
        {"g": (1e-3, 1e3), "i0": [0.5, 0.25, 0.125]},
        lambda: settles(S=1, I=0),
    ),
    "symmetric_toggle": Family(
        "species U = u0, V = u0; -> U; a/(1 + V^2); U -> ; U; -> V; a/(1 + U^2); V -> ; V",
        {"a": (3, 1e3), "u0": (1e-3, 1e2)},
        lambda: {"status": "steady", "says": "boundary|symmetr"},
    ),
    "nearly_symmetric_toggle": Family(
        "species U = 1 + e, V = 1; -> U; a/(1 + V^2); U -> ; U; -> V; a/(1 + U^2); V -> ; V",
        {"a": (3, 1e3), "e": (1e-9, 1e-2)},
        lambda a: stable(U=(a + sqrt(a * a - 4)) / 2),
    ),
    "slow_passage_through_a_pitchfork": Family(
        "x = side*0.1; m = -1; x' = m*x - x^3; m' = e*(1 - m)",
        {"e": (1e-6, 0.1), "side": [-1, 1]},
        lambda side: stable(x=side, m=1),
    ),
}
