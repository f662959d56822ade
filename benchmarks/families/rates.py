"""Rate laws that cancel, overflow or switch, and conservation laws that no stoichiometry shows."""

from math import exp, expm1, log, log1p, sqrt

from families.family import Family, settles, stable, unbounded

FAMILIES = {
    "free_receptor_by_quadratic": Family(
        "species X = 1; R = 1; free := (R - L - K + sqrt((L + K - R)^2 + 4*K*R))/2; -> X; s*free; X -> ; X",
        {"K": (1e-12, 1e-2), "L": (2, 1e3), "s": (1, 1e9)},
        lambda K, L, s: stable(X=s * 2 * K / (L + K - 1 + sqrt((L + K - 1) ** 2 + 4 * K))),
    ),
    "uptake_as_one_minus_exp": Family(
        "species X = 1; -> X; s; X -> ; 1 - exp(-X/K)",
        {"s": (1e-14, 0.5), "K": (1e-3, 1e6)},
        lambda s, K: stable(X=-K * log1p(-s)),
    ),
    "pump_just_too_weak": Family(
        "species X = 0; -> X; 1 + e; X -> ; X/(K + X)",
        {"e": [0, 1e-12, 1e-9, 1e-6, 1e-2], "K": (1e-6, 1e3)},
        lambda: unbounded("X") | {"status": "not_found"},
    ),
    "pump_just_strong_enough": Family(
        "species X = 0; -> X; 1 - e; X -> ; X/(K + X)",
        {"e": (1e-8, 0.1), "K": (1e-6, 1e3)},
        lambda e, K: stable(X=K * (1 - e) / e),
    ),
    "slow_flow_through_fast_step": Family(
        "species A = 1, B = 0; -> A; s; A -> B; k*(A - B/3); B -> ; d*B",
        {"s": (1e-9, 1e-2), "k": (1e3, 1e12), "d": (1e-8, 1e-2)},
        lambda s, k, d: stable(A=s / d / 3 + s / k, B=s / d),
    ),
    "slow_feed_in_fast_rules": Family(
        "A = 1; B = 0; A' = s - k*(A - B/2); B' = k*A - 0.5*k*B",
        {"s": (1e-12, 1e-2), "k": (1, 1e8)},
        lambda: unbounded("A", "B") | {"status": "not_found"},
    ),
    "slow_leak_in_fast_rules": Family(
        "A = 1; B = 0; A' = -k*(A - B/2); B' = k*A - 0.5*k*B - d*B",
        {"d": (1e-10, 1e-2), "k": (1, 1e6)},
        lambda: stable(A=0, B=0),
    ),
    "dimer_in_any_unit": Family(
        "species M = u, D = 0; 2 M -> D; k*(M^2/u - D)",
        {"u": (1e-30, 1e30), "k": (1e-9, 1e9)},
        lambda u: stable(M=u / 2, D=u / 4),
    ),
    "channel_with_four_states": Family(
        "C = 1; D = 0; O = 0; I = 0; C' = b*D - 2*a*C; D' = 2*(a*C + b*O) - (a + b)*D;"
        "O' = a*D + h*I - O*(2*b + 1); I' = O - h*I",
        {"a": (1e-3, 1e3), "b": (1e-3, 1e3), "h": (1e-4, 1e2)},
        lambda a, b, h: stable(O=1 / ((b / a) ** 2 + 2 * b / a + 1 + 1 / h)),
    ),
    "two_tissues_spelled_apart": Family(
        "P = 1; T = 0; P' = -Q*(P - T/K)/V; T' = Q/W*P - Q*T/(K*W)",
        {"Q": (1e-3, 1e3), "K": (1e-2, 1e4), "V": (0.1, 100), "W": (1e-3, 100)},
        lambda K, V, W: stable(P=V / (V + K * W), T=K * V / (V + K * W)),
    ),
    "binding_half_in_rules": Family(
        "species L = 2, C = 0; R = 1; bind: L -> C; k*(L*R - K*C); R' = k*K*C - k*R*L",
        {"k": (1e-3, 1e6), "K": (1e-8, 1e3)},
        lambda K: stable(R=2 * K / (1 + K + sqrt((1 + K) ** 2 + 4 * K))),
    ),
    "steep_repression": Family(
        "species X = 0, Y = 0; -> X; s; X -> ; X; -> Y; 0.1 + K^n/(K^n + X^n); Y -> ; Y",
        {"s": (1e-6, 1e6), "K": (1e-6, 1e6), "n": [60, 100, 250]},
        lambda s, K, n: stable(X=s, Y=0.1 + 1 / (1 + exp(min(n * log(s / K), 700)))),
    ),
    "steep_logistic_gate": Family(
        "V = 0; m = 0; V' = E - V; m' = exp(V/w)/(1 + exp(V/w)) - m",
        {"E": (1, 100), "w": (1e-3, 0.1)},
        lambda E, w: stable(m=1 / (1 + exp(-E / w))),
    ),
    "softplus_input": Family(
        "x = 0; y = 0; x' = s - x; y' = ln(1 + exp(b*x))/b - y",
        {"s": (1, 1e3), "b": (10, 1e3)},
        lambda s, b: stable(y=s + log1p(exp(-b * s)) / b),
    ),
    "goldman_flux_near_zero_voltage": Family(
        "species Ca = 0.1; -> Ca; P*V*(2*exp(-V/13) - Ca)/(1 - exp(-V/13)); Ca -> ; Ca",
        {"V": [0, 0, 1e-13, -1e-9, 1e-6], "P": (1e-3, 10)},
        lambda V, P: stable(Ca=2 * exp(-V / 13) / (1 + (-expm1(-V / 13) / V if V else 1 / 13) / P)),
    ),
    "gate_relaxing_to_its_singularity": Family(
        "V = -80; n = 0; a := 0.01*(V + 55)/(1 - exp(-(V + 55)/10)); V' = (-55 - V)/tau; n' = a*(1 - n) - b*n",
        {"tau": (1e-2, 1e3), "b": (1e-3, 10)},
        lambda b: settles(V=-55, n=0.1 / (0.1 + b)),
    ),
    "guarded_zero_order_step": Family(
        "species A = 3, B = 0; -> A; s; A -> B; piecewise(0, A <= 0, s*f); B -> ; d*B",
        {"s": (1e-6, 1e3), "f": (1.01, 1e4), "d": (1e-3, 1e3)},
        lambda s, d: settles(A=0, B=s / d),
    ),
    "two_guarded_steps": Family(
        "species A = 3, B = 1, C = 0; -> A; s; A -> B; piecewise(2*s, A > 0, 0); B -> C; piecewise(f*s, B > 0, 0);"
        "C -> ; C",
        {"s": (1e-3, 1e3), "f": (1.1, 10)},
        lambda s: settles(A=0, B=0, C=s),
    ),
    "secretion_below_a_set_point": Family(
        "species H = 0, U = 0; -> H; piecewise(f*d*T, H < T, 0); H -> U; d*H; U -> ; U",
        {"T": (1e-6, 1e3), "f": (1.1, 1e3), "d": (1e-3, 1e2)},
        lambda T, d: settles(H=T, U=d * T),
    ),
    "overflow_above_a_threshold": Family(
        "species G = 0; -> G; s; G -> ; k*max(G - T, 0)",
        {"s": (1e-9, 1), "k": (1e-2, 1e2), "T": (1, 1e3)},
        lambda s, k, T: settles(G=T + s / k),
    ),
    "unguarded_drain": Family(
        "species A = 1; A -> ; v; A -> ; d*A",
        {"v": (1e-6, 1e3), "d": (1e-3, 1e3)},
        lambda v, d: settles(A=-v / d) | {"says": "below zero"},
    ),
    "tank_with_root_outflow": Family(
        "species h = h0, out = 0; h -> out; k*h^p",
        {"h0": (1e-3, 1e3), "k": (1e-3, 1e3), "p": [0.5, 0.3, 0.75]},
        lambda h0: settles(h=0, out=h0),
    ),
    "any_finite_constants": Family(
        "species S = 1, P = 1; -> S; a; S -> P; V*S^2/(K + S^2); P -> ; d*P*(1 + P)",
        dict.fromkeys(("a", "V", "K", "d"), (1e-300, 1e300)),
        lambda: {"may_be_unknown": True},
    ),
}
