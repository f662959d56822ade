import os

from hypothesis import HealthCheck, settings

# The first call of a kernel compiles it, so no example has a deadline.
settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=30, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

# Output is laid out for the terminal. A shell may export its size, and so may the parent of pytest-xdist's workers.
for name in ("COLUMNS", "LINES"):
    os.environ.pop(name, None)
