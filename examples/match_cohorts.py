"""Gives each treated subject a control of like age and blood pressure, in a simulated study."""

import numpy as np

import bpmatch

rng = np.random.default_rng(0)
treated = rng.normal([62, 140], [8, 12], (500, 2))
controls = rng.normal([50, 128], [14, 16], (10_000, 2))

# In units of the controls' spread. A pair further apart than the caliper is not made.
spread, caliper = controls.std(axis=0), 0.1
result = bpmatch.solve(bpmatch.Points(treated / spread, controls / spread), threshold=caliper)

print(f"{len(result.rows)} of {len(treated)} treated subjects matched")
before = treated.mean(axis=0) - controls.mean(axis=0)
after = (treated[result.rows] - controls[result.cols]).mean(axis=0)
for name, wide, narrow in zip(["age", "blood pressure"], before, after, strict=True):
    print(f"{name}: the groups differ by {wide:.2f} before matching, and {narrow:.2f} after")
