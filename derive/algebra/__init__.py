"""Identities, sums, series, numbers and derivation steps. Knows nothing of queues."""
