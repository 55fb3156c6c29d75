"""Derivations, values and findings as terminal text, JSON, and documents from templates."""
