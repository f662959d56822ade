"""AMICI's models, each compiled once into the cache folder. That takes a C++ compiler, and up to minutes a model."""

import fcntl
import hashlib
import shutil
from functools import partial

from support.collection import text_of
from support.folders import cache, data

TIGHT = {"relative": 1e-12, "absolute": 1e-20, "relative_at_rest": 1e-10, "absolute_at_rest": 1e-16, "steps": 10**6}


def petab_problem(name):
    """Of the data folder, by the name of its own folder."""
    import petab.v1

    return petab.v1.Problem.from_yaml(data("petab", name, f"{name}.yaml"))


def petab_model(name):
    """The problem's model, with its observables. Its estimated parameters are free, and its conditions are fixed."""
    from amici.importers.petab.v1 import import_petab_problem

    def build(module, folder):
        import_petab_problem(petab_problem(name), folder, model_name=module, compile_=True, verbose=False)

    files = sorted(data("petab", name).iterdir())
    return _compiled(name, b"".join(path.read_bytes() for path in files), build)


def sbml_model(path, sensitivities=False):
    """The model of an SBML file. A local parameter is called REACTION_ID."""
    text = text_of(path)
    return _compiled("model", f"{sensitivities}{text}".encode(), partial(_build_sbml, text, sensitivities))


def _build_sbml(text, sensitivities, module, folder):
    from amici.importers.sbml import SbmlImporter

    importer = SbmlImporter(text, from_file=False)
    importer.sbml2amici(module, folder, observation_model=[], generate_sensitivity_code=sensitivities)


def _compiled(name, content, build):
    import amici.sim.sundials  # A compiled model needs it, and does not import it.

    module = f"{name}_{hashlib.sha256(content).hexdigest()[:12]}"
    folder = cache(f"amici-{amici.__version__}", module)
    if not (done := folder / "compiled").exists():
        with open(folder.with_name("compiling.lock"), "w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)  # One at a time, also across processes.
            if not done.exists():
                shutil.rmtree(folder, ignore_errors=True)  # What an interrupted build left.
                build(module, folder)
                done.touch()
    return amici.import_model_module(module, folder).get_model()


def solver_of(model, tight=False):
    """At AMICI's defaults, or at tight tolerances with many more steps allowed."""
    solver = model.create_solver()
    if tight:
        solver.set_relative_tolerance(TIGHT["relative"])
        solver.set_absolute_tolerance(TIGHT["absolute"])
        solver.set_relative_tolerance_steady_state(TIGHT["relative_at_rest"])
        solver.set_absolute_tolerance_steady_state(TIGHT["absolute_at_rest"])
        solver.set_max_steps(TIGHT["steps"])
    return solver
