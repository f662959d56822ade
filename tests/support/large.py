"""Large models, written as BioNetGen networks."""

import numpy as np

import steadystate


class Net:
    def __init__(self):
        self.amounts, self._reactions = [], []

    def species(self, *amounts):
        """The numbers of new species that start at these amounts."""
        self.amounts += amounts
        return list(range(len(self.amounts) - len(amounts) + 1, len(self.amounts) + 1))

    def react(self, reactants, products, constant):
        sides = (",".join(map(str, side)) or "0" for side in (reactants, products))
        self._reactions.append(" ".join([*sides, repr(float(constant))]))

    def exchange(self, left, right, forward, reverse):
        self.react(left, right, forward)
        self.react(right, left, reverse)

    def load(self):
        species = "".join(f"{k} X{k}() {float(amount)!r}\n" for k, amount in enumerate(self.amounts, 1))
        reactions = "".join(f"{k} {text}\n" for k, text in enumerate(self._reactions, 1))
        return steadystate.load(f"begin species\n{species}end species\nbegin reactions\n{reactions}end reactions\n")


def binding_web(size, seed=0, decades=6):
    """Random bindings and conversions, each in equilibrium where every amount is 1, which is therefore stable."""
    generator, net = np.random.default_rng(seed), Net()
    ligand, *others = net.species(*np.ones(size))
    for k in range(1, len(others)):
        for earlier in generator.integers(k, size=2):
            rate = 10 ** generator.uniform(-decades / 2, decades / 2)
            lighter, heavier = sorted([others[k], others[earlier]], key=lambda number: number % 2)
            net.exchange([lighter] + [ligand] * (heavier % 2 - lighter % 2), [heavier], rate, rate)
    return net


def scaffold(sites):
    """A protein whose sites each bind a ligand on their own: 2ⁿ complexes, each a few steps from any other."""
    net = Net()
    ligand, *states = net.species(sites, 1, *np.zeros(2**sites - 1))
    for state in range(2**sites):
        for site in range(sites):
            if not state >> site & 1:
                net.exchange([ligand, states[state]], [states[state | 1 << site]], 2 / sites * 3**site, 3**site)
    return net
