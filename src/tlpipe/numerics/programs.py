"""Spectra to fields, products of those, and back, in an order that keeps the fields in the cache.

Done one after the other, these three would each pass all fields through the memory. So a field is
made only when a result needs it, and its row is then used again.
"""

from collections import defaultdict
from itertools import count
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tlpipe.numerics.arrays import Array
from tlpipe.numerics.bands import project_terms, synthesize_terms
from tlpipe.numerics.compiled import kernel
from tlpipe.numerics.products import Products, evaluate
from tlpipe.numerics.transforms import EASTWARD, Tables

READ, PRODUCT, WRITE = range(3)


class Program(NamedTuple):
    terms: Products
    turns: NDArray[np.int64]  # where each turn's reads, products and writes begin, and the end


class Step(NamedTuple):
    kind: int
    out: int
    c: float
    a: int
    b: int
    is_first: bool


def program(reads: Products, products: Products, writes: Products, linear: bool) -> Program:
    """Unless it is `linear`, each field stays in its own row.

    The writes keep their order, and no product may have their rows as factors.
    """
    unmade = defaultdict(list)
    for step in *_steps(READ, reads), *_steps(PRODUCT, products):
        unmade[step.out].append(step)

    def making(row: int) -> list[Step]:
        own = unmade.pop(row, [])
        factors = [s.b for s in own if s.kind == PRODUCT]
        factors += [s.a for s in own if s.kind == PRODUCT and not linear]
        return [step for factor in factors for step in making(factor)] + own

    steps: list[Step] = []
    turn: list[Step] = []
    turns = [0]
    for write in _steps(WRITE, writes):
        turn += [*making(write.out), write]
        if write.a != EASTWARD:  # which goes with the next
            for kind in READ, PRODUCT, WRITE:
                steps += [step for step in turn if step.kind == kind]
                turns.append(len(steps))
            turn = []
    _, *columns = map(np.array, zip(*(_reusing_rows(steps) if linear else steps), strict=True))
    return Program(Products(*columns), np.array(turns))


def _steps(kind: int, terms: Products) -> list[Step]:
    return [Step(kind, *term) for term in zip(*(x.tolist() for x in terms), strict=True)]


def _reusing_rows(steps: list[Step]) -> list[Step]:
    """Each field takes the row that was freed last."""
    used = [{s.out, s.b} if s.kind == PRODUCT else {s.out} for s in steps]
    last = {field: i for i, fields in enumerate(used) for field in fields}
    row: dict[int, int] = {}
    free: list[int] = []
    new, moved = count(), []
    for i, s in enumerate(steps):
        if s.out not in row:
            row[s.out] = free.pop() if free else next(new)
        moved.append(s._replace(out=row[s.out], b=row[s.b] if s.kind == PRODUCT else s.b))
        free += [row[field] for field in used[i] if last[field] == i]
    return moved


@kernel
def execute(
    t: Tables, band: int, p: Program, spectra: Array, state: Array, fields: Array, out: Array
) -> None:
    """Adds to `out`. The products take each a from `state`, and the rest in `fields`."""
    z = np.empty((3, *fields.shape[1:]), fields.dtype)
    for i in range(0, len(p.turns) - 1, 3):
        synthesize_terms(t, band, p.terms, range(p.turns[i], p.turns[i + 1]), spectra, fields, z)
        evaluate(p.terms, p.turns[i + 1], p.turns[i + 2], state, fields)
        project_terms(t, band, p.terms, range(p.turns[i + 2], p.turns[i + 3]), fields, out, z)
