import itertools
from dataclasses import replace

import numpy as np
from pytest import approx

from steadystate.optimize.continuation import Care, first_station, follow

CLOSELY = Care(1e-10, 1e-7, shortest=1e-7, longest=0.2, least_cosine=0.9, corner=1e-3, factorisations=8, updates=0)


class Plane:
    """The curve f(x, s) = 0 for one x, differentiated by a complex step."""

    def __init__(self, f):
        self.f = f

    def metric(self, point):
        return lambda step: step

    def linearise(self, point):
        linear = Tangent(self.f, *point)
        return linear if linear.sign else None


class Tangent:
    def __init__(self, f, x, s):
        self.f, self.by_x = f, f(x + 1e-30j, s).imag * 1e30
        self.residual, self.slope = np.array([f(x, s)]), np.array([f(x, s + 1e-30j).imag * 1e30])
        self.sign = int(np.sign(self.by_x))

    def solve(self, right):
        return right / self.by_x

    def residual_at(self, point):
        return np.array([self.f(*point)])


def stations(f, start, bounds, care=CLOSELY, heading=1):
    curve = Plane(f)
    first = first_station(curve, np.array(start, float), heading, 0.1)
    return list(itertools.islice(follow(curve, first, bounds, care), 300))


def test_an_s_shaped_curve_is_followed_round_both_folds():
    found = stations(lambda x, s: x**3 - 3 * x - s, (-3, -18), (-18, 18))
    assert found[-1].point.tolist() == [approx(3), 18]
    assert [sign for sign, _ in itertools.groupby(station.sign for station in found)] == [1, -1, 1]
    assert all(station.tangent[-1] == np.sign(abs(station.point[0]) - 1) for station in found)


def test_a_curve_that_folds_back_ends_at_the_bound_where_it_began():
    found = stations(lambda x, s: x * x - s, (2, 4), (-1, 4), heading=-1)
    assert found[-1].point.tolist() == [approx(-2), 4]


def test_a_closed_curve_has_no_last_station():
    found = stations(lambda x, s: x * x + s * s - 1, (1, 0), (-2, 2))
    assert len(found) == 300
    assert [np.hypot(*station.point) for station in found] == approx([1] * 300)


def test_broyden_updates_reach_the_same_end():
    found = stations(lambda x, s: x**3 - 3 * x - s, (-3, -18), (-18, 18), replace(CLOSELY, longest=9, updates=6))
    assert found[-1].point.tolist() == [approx(3), 18]
    assert len(found) < 60


def test_a_pitchfork_is_crossed_only_when_asked():
    def pitchfork(x, s):
        return x * (s - x * x)

    crossed = stations(pitchfork, (0, -1.03), (-2, 1), replace(CLOSELY, crosses_branches=True))
    assert crossed[-1].point.tolist() == [0, 1]
    assert crossed[-1].sign == -crossed[0].sign
    assert max(station.point[-1] for station in stations(pitchfork, (0, -1.03), (-2, 1))) < 0.01


def test_a_singular_start_has_no_station():
    assert first_station(Plane(lambda x, s: x * x - s), np.zeros(2), 1, 0.1) is None
