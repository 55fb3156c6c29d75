"""Numbers that are defined by an equation."""

import sympy as sp


class Bound(sp.Function):
    """A function whose second argument is a variable, bound within the first."""

    @property
    def free_symbols(self) -> set[sp.Symbol]:
        f, x, *rest = self.args
        return (f.free_symbols - {x}).union(*(arg.free_symbols for arg in rest))


class Root(Bound):
    """Root(f, x): the one x strictly between 0 and 1 at which f changes sign."""

    nargs = 2
    is_positive = True


class RightRoot(Bound):
    """RightRoot(f, s, k): the k-th zero with positive real part of the polynomial f, counting from 1."""

    nargs = 3
