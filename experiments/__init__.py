"""The paper's claims, rerun: `python -m experiments` writes docs/theory.md's table and figures."""
