import math
import pickle

import numpy as np
import pytest
from pytest import approx

from steadystate import InputError, Network
from steadystate.model.network_changes import changed

F, R = [[1], [0]], [[0], [1]]
NAMED = Network(
    F, R, species=["M_a", "M_b"], reactions=["R_x"], left_out={"R_EX": "exchange"}, left_out_species=["M_e"]
)


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ({"F": [[-1], [0]]}, r"F\[0, 0\] is -1"),
        ({"R": [[0], [math.nan]]}, r"R\[1, 0\] is nan"),
        ({"R": [[0, 1]]}, "F is 2 × 1, but R is 1 × 2"),
        ({"F": "text"}, "F must be a matrix"),
        ({"F": [1, 0], "R": [0, 1]}, "F must be a matrix"),
        ({"F": np.zeros((2, 0)), "R": np.zeros((2, 0))}, "no reactions"),
        ({"log_rate_constants": [0]}, "vector of 2 numbers"),
        ({"log_rate_constants": [0, math.inf]}, "rate constant of R1 is infinite"),
        ({"initial": [1, -1]}, "S2 is negative"),
        ({"volumes": [0, 1]}, "volume of S1"),
        ({"species": ["A", "A"]}, "'A' is used more than once"),
        ({"fixed": ["Z"]}, "'Z' is not one of its species"),
    ],
)
def test_a_wrong_array_is_named_with_its_fault(arguments, said):
    with pytest.raises(InputError, match=said):
        Network(**{"F": F, "R": R, **arguments})


def test_a_network_cannot_be_changed_even_through_its_inputs_or_a_pickle():
    given = np.ones(2)
    network = Network(F, R, initial=given, names={"S1": "sugar"})
    given[0] = 5
    for copy in (network, pickle.loads(pickle.dumps(network))):
        assert (copy.initial.tolist(), copy.names["S1"]) == ([1, 1], "sugar")
        with pytest.raises(ValueError, match="read-only"):
            copy.initial[0] = 2
        with pytest.raises(AttributeError, match="replace"):
            copy.initial = given


def test_only_what_is_missing_is_drawn_and_as_in_the_paper():
    generator = np.random.default_rng(7)
    w, x = generator.uniform(-1, 1, 2), generator.uniform(-2, 2, 2)
    network, drawn = changed(NAMED, rates={"R_x": (1, math.nan), "R_EX": (1, 1)}, initial={"M_a": 4, "M_e": 1}, seed=7)
    assert network.log_rate_constants == approx([0, w[1]])
    assert network.initial == approx([4, math.exp(x[1])])
    assert drawn == {"rate_constants": 1, "initial_values": 1}


def test_set_overrides_the_tables_and_fix_overrides_set():
    network, drawn = changed(NAMED, rates={"R_x": (1, 1)}, set={"x.kr": 0, "a": 2, "b": 3}, fix={"b": 5})
    assert (network.log_rate_constants.tolist(), network.initial.tolist()) == ([0, -math.inf], [2, 5])
    assert (network.fixed, drawn) == (("M_b",), {})


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"set": {"aa": 1}}, "nearest match is 'M_a'"),
        ({"set": {"x": 1}}, "REACTION.kf"),
        ({"set": {"x.kf": -1}}, "R_x.kf must be a finite number, zero or more"),
        ({"set": {"EX.kf": 1}}, r"left out of the network \(exchange\)"),
        ({"fix": {"e": None}}, "M_e takes part in no reaction"),
        ({"fix": {"a": math.nan}}, "finite number"),
    ],
)
def test_a_wrong_change_is_named_with_its_fault(changes, said):
    with pytest.raises(InputError, match=said):
        changed(NAMED, **changes)
