"""Many solves: a study lists the jobs, supervised workers answer them, and a folder keeps each row."""
