"""Models of which only a part settles."""

from math import sqrt

from families.family import Family, oscillates, settles, stable, unbounded

FAMILIES = {
    "infusion_with_auc": Family(
        "species C = 0, T = 0; AUC = 0; -> C; R; C -> T; q*(C - T/5); C -> ; k*C; AUC' = C",
        {"R": (1e-6, 1e3), "q": (1e-4, 1e3), "k": (1e-5, 1e2)},
        lambda R, k: unbounded("AUC", C=R / k, T=5 * R / k),
    ),
    "bolus_with_auc": Family(
        "species C = c0; AUC = 0; C -> ; V*C/(K + C); AUC' = C",
        {"c0": (1e-3, 1e3), "V": (1e-3, 1e3), "K": (1e-3, 1e3)},
        lambda c0, V, K: settles(C=0, AUC=(K * c0 + c0**2 / 2) / V) | {"tolerance": 1e-4},
    ),
    "auc_of_a_slow_tail": Family(
        "species C = 1; AUC = 0; C -> ; k*C^2; AUC' = C",
        {"k": (1e-3, 1e3)},
        lambda: unbounded("AUC", C=0),
    ),
    "product_heaps_up": Family(
        "species S = 0, E = 1, C = 0, P = 0; -> S; f*k; S + E -> C; 10*S*E - C; C -> E + P; k*C",
        {"f": (1e-6, 0.95), "k": (1e-3, 1e3)},
        lambda f, k: unbounded("P", C=f, E=1 - f, S=(1 + k) * f / (10 - 10 * f)),
    ),
    "heap_saturates_a_sensor": Family(
        "species P = 0, Y = 0; -> P; s; -> Y; P/(K + P); Y -> ; d*Y",
        {"s": (1e-6, 1e3), "K": (1e-3, 1e9), "d": (1e-3, 1e3)},
        lambda d: unbounded("P", Y=1 / d),
    ),
    "heap_shuts_down_its_source": Family(
        "species S = 0, P = 0; -> S; 1; S -> P; S/(1 + P/K); S -> ; d*S",
        {"K": (1e-2, 1e12), "d": (1e-2, 1e2)},
        lambda d: unbounded("P", S=1 / d),
    ),
    "age_beside_a_slow_pool": Family(
        "species X = 0; age = 0; age' = 1; -> X; 1; X -> ; d*X",
        {"d": (1e-14, 1)},
        lambda d: unbounded("age", X=1 / d),
    ),
    "dimers_in_a_growing_cell": Family(
        "compartment V = 1; species M in V = 0, D in V = 0; V' = mu*V; -> M; s*V; 2 M -> D; k*M^2*V",
        {"mu": (1e-5, 1), "s": (1e-3, 1e3), "k": (1e-3, 1e3)},
        lambda mu, s, k: unbounded("V", M=(m := 2 * s / (mu + sqrt(mu * mu + 8 * k * s))), D=k * m * m / mu),
    ),
    "growth_set_by_ribosomes": Family(
        "compartment V = 1; species R in V = 0.01; V' = g*R*V; -> R; f*g*R*V",
        {"g": (1e-3, 1e2), "f": (1e-2, 1)},
        lambda f: unbounded("V", R=f),
    ),
    "tracer_diluted_by_growth": Family(
        "compartment V = 1; species T in V = 1; V' = mu*V; T -> ; d*T*V",
        {"mu": (1e-4, 1), "d": [0, 1e-3, 1]},
        lambda: unbounded("V", T=0),
    ),
    "cell_grows_to_a_size": Family(
        "compartment V = 1; species A in V = 1, B in V = 0; V' = mu*V*(1 - V/K); A -> B; (A - B)*V",
        {"mu": (1e-6, 10), "K": (1e-3, 1e12)},
        lambda K: stable(V=K, A=0.5 / K, B=0.5 / K),
    ),
    "pool_beside_a_clock": Family(
        "species X = 1, Y = 1, Z = 0; -> X; 1; 2 X + Y -> 3 X; X^2*Y; X -> Y; 3*X; X -> ; X; -> Z; 1; Z -> ; d*Z",
        {"d": (1e-8, 10)},
        lambda d: oscillates(X=(None, None, 1)) | {"settled": {"Z": 1 / d}, "unsettled": ("X", "Y")},
    ),
    "clock_with_a_waste_product": Family(
        "species X = 1, Y = 1, W = 0; -> X; 1; 2 X + Y -> 3 X; X^2*Y; X -> Y; b*X; X -> W; X",
        {"b": (2.2, 6)},
        lambda: {"status": "not_found", "says": r"\bW\b", "unsettled": ("X", "Y", "W")},
    ),
}
