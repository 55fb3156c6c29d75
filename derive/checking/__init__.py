"""Judging formulas: which model, which notation, which verdict, and what the right formula is."""
