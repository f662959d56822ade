"""Small, ordinary models whose fate is known in closed form, each over parameters that span decades.

They were written apart from the solver and its tests. verdicts.py solves seeded draws of each.
"""

from families import cycles, events, partial, populations, rates, slow

FAMILIES = {
    name: family
    for module in (rates, populations, slow, cycles, partial, events)
    for name, family in module.FAMILIES.items()
}
