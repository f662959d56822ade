"""Models with rate laws of any form.

`Declarations` are what a file says. `Equations` wire them into dx/dt = N·terms(x), and a `KineticModel` holds both.
A `System` is a model with numbers in it, and the only one of these that changes.
"""
