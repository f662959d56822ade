"""The questions that follow a steady state: other states, sensitivities and scans."""
