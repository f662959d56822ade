"""Bad shapes, parameters out of range and values that are not finite get a message that names them."""

from types import SimpleNamespace

import numpy as np
import pytest
import scipy.sparse as sp

from steadystate import InputError
from steadystate import optimize as opt

BOWL = opt.Quadratic(np.eye(2), [0, 0])


def smooth(value=lambda x: x @ x / 2, gradient=lambda x: x, hessian=lambda x: np.eye(2)):
    return opt.Smooth(value, gradient, hessian)


def descend(g=BOWL, h=None, x0=(1.0, 2.0), **options):
    return opt.minimise_difference(g, h, x0, **options)


def constrain(f=BOWL, region=None, x0=(1.0, 2.0), **options):
    return opt.minimise_over_set(f, region or opt.Ball(1.0), x0, **options)


FAULTS = {
    r"x0 must be a vector of size 2, but its shape is \(3,\)": lambda: descend(x0=[1, 2, 3]),
    r"x0 must be a vector, but its shape is \(2, 1\)": lambda: descend(smooth(), x0=[[1], [2]]),
    "x0 must be finite, but its entry 1 is nan": lambda: descend(x0=[1, np.nan]),
    "x0 must be made of real numbers": lambda: descend(x0=[1j, 2]),
    "g must be a Smooth or a Quadratic": lambda: descend(np.sum),
    "h must be a Subtracted or None": lambda: descend(h=abs),
    "hessian must be callable": lambda: smooth(hessian=np.eye(2)),
    "regularisation must be callable": lambda: descend(regularisation=1.0),
    "value must be one number": lambda: descend(smooth(value=lambda x: x)),
    "value must be made of real numbers": lambda: descend(smooth(value=lambda x: None)),
    "The objective is inf at x0": lambda: descend(smooth(value=lambda x: np.inf)),
    "The gradient must be a vector of size 2": lambda: descend(smooth(gradient=lambda x: 1.0)),
    "The subgradient at x0 must be finite": lambda: descend(smooth(gradient=lambda x: x * np.nan)),
    "The subgradient of −h must be a vector of size 2": lambda: descend(h=opt.Subtracted(np.sum, np.sum)),
    "The Hessian must be a 2 × 2 matrix": lambda: descend(smooth(hessian=lambda x: x)),
    "The Hessian has an entry that is not finite": lambda: descend(smooth(hessian=lambda x: sp.eye_array(2) * np.nan)),
    "Q must be symmetric": lambda: opt.Quadratic([[1, 2], [0, 1]], [0, 0]),
    "Q must be a 3 × 3 matrix": lambda: opt.Quadratic(np.eye(2), [0, 0, 0]),
    r"spectrum must be \(least, greatest\)": lambda: opt.Quadratic(np.eye(2), [0, 0], (2, 1)),
    r"shrink must be a number in \(0, 1\)": lambda: opt.LineSearch(shrink=1.0),
    "sufficient_decrease must be": lambda: opt.LineSearch(sufficient_decrease=np.nan),
    "trial must be a rule": lambda: opt.LineSearch(1.0),
    "growth must be": lambda: opt.SelfAdaptiveStep(growth=1.0),
    "size must be": lambda: opt.ConstantStep(0),
    "The regularisation must be": lambda: opt.ConstantRegularisation(-1),
    "every must be a whole number": lambda: opt.DecreasingRegularisation(every=0),
    "max_iterations must be a whole number": lambda: opt.Stopping(max_iterations=2.5),
    "stop must return an Ending or None": lambda: descend(stop=lambda run: True),
    "radius must be": lambda: opt.Ball(-1),
    "weight must be": lambda: opt.L1Norm("1"),
    "The box is empty": lambda: opt.Box([0, 2], [1, 1]),
    "A union needs at least one set": opt.Union,
    "centre has 3 entries, but x has 2": lambda: constrain(region=opt.Ball(1.0, [0, 0, 0])),
    "region must be a set": lambda: constrain(region=opt.L1Norm()),
    "projection of x0 must be a vector of size 2": lambda: constrain(region=SimpleNamespace(project=lambda x: x[:1])),
    "psi must be a function with a method prox": lambda: opt.minimise_sum(BOWL, opt.Ball(1.0), [1, 2]),
    "prox must return": lambda: opt.minimise_sum(BOWL, SimpleNamespace(prox=lambda x, parameter: x), [1, 2]),
    r"parameter must be a number in \(0, 1\)": lambda: constrain(parameter=1.0),
    "Give the envelope's parameter": lambda: constrain(smooth()),
    "method must be": lambda: constrain(method="newton"),
    "needs f to be a Quadratic": lambda: constrain(smooth(), parameter=0.5, method="bdca"),
}


@pytest.mark.parametrize("message", FAULTS)
def test_the_error_names_the_fault(message):
    with pytest.raises(InputError, match=message):
        FAULTS[message]()
