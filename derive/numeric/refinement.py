"""The stationary vector of a large sparse chain: one factorisation in floats, refined in high precision.

Each pass computes the residual of the balance equations at full precision and corrects for it,
until every equation holds to the rounding of its own terms. Such small relative changes to the
rates move each probability by a small relative amount (O'Cinneide), which the guard bits cover.
"""

from flint import arb, ctx

MAX_PASSES = 400


def refined(rows: list[dict[int, arb]]) -> list[arb] | None:
    """None if the passes do not converge, as when the rates differ too much for floats."""
    import numpy as np
    from scipy import sparse
    from scipy.sparse.linalg import splu

    size, out = len(rows), [sum(row.values()) for row in rows]
    entries = [(j, i, float(rate)) for i, row in enumerate(rows) for j, rate in (*row.items(), (i, -out[i]))]
    to, source, rates = zip(*entries, strict=True)
    balance = sparse.csc_matrix((rates, (to, source)), shape=(size, size))
    # Fixing the likeliest state at 1 keeps the system well conditioned; a long exponential time finds that state.
    nudge = 1e-9 * float(min(out))
    likeliest = int(
        np.argmax(splu(nudge * sparse.identity(size, format="csc") - balance).solve(np.ones(size)))
    )
    others = np.arange(size) != likeliest
    factors = splu(balance[others][:, others].tocsc())
    weights = [arb(i == likeliest) for i in range(size)]
    places, worst = np.flatnonzero(others).tolist(), None
    for _ in range(MAX_PASSES):
        residual = [weight * total for weight, total in zip(weights, out, strict=True)]
        for weight, row in zip(weights, rows, strict=True):
            for j, rate in row.items():
                residual[j] -= weight * rate
        # What is left at the rounding level of a large component must not drown the small ones.
        noise = [(weights[i] * out[i]).abs_upper() * arb(2) ** (12 - ctx.prec) for i in places]
        kept = [
            residual[i].mid() if abs(residual[i]) > x else arb(0) for i, x in zip(places, noise, strict=True)
        ]
        scale = max(x.abs_upper() for x in kept)
        if scale == 0:
            return (
                [weight + arb(0, weight * arb(2) ** (40 - ctx.prec)) for weight in weights]
                if all(w > 0 for w in weights)
                else None
            )
        if worst is not None and not scale < worst / 4:
            return None
        worst = scale
        for i, change in zip(
            places, factors.solve(np.array([float(x / scale) for x in kept])).tolist(), strict=True
        ):
            weights[i] = (weights[i] + scale * change).mid()
    return None
