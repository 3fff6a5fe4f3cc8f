"""Are a model's tangent and adjoint right at every step of a window, and if not, where?"""

from dataclasses import dataclass, replace

import numpy as np

from tlpipe.derivatives import verdicts
from tlpipe.derivatives.adjoint_check import DifferencesCheck, TransposeCheck
from tlpipe.derivatives.differences import SAFETY
from tlpipe.derivatives.linearity import Linearity
from tlpipe.derivatives.probe import NEGLIGIBLE, SOLVER_MARGIN, Probe, probe_model
from tlpipe.derivatives.tangent_check import TangentCheck
from tlpipe.derivatives.taylor import TaylorCurve
from tlpipe.derivatives.verdicts import COARSEST, Kind, Place, Verdict
from tlpipe.derivatives.visits import Runs, Visit
from tlpipe.derivatives.window_check import WindowDefect, window_defects
from tlpipe.errors import InputError
from tlpipe.models.base import Model, operator_of
from tlpipe.numerics.arrays import Array

WINDOW = 100  # steps of the test over many steps, which costs as much as two more members
AGREEING = Kind.RIGHT, Kind.SINGLE, Kind.COARSE, Kind.SOLVER  # to within the noise


@dataclass(frozen=True, eq=False)
class Diagnosis:
    """The records have the rows of `Runs.row`: the first steps, and then the window."""

    tangent: Verdict
    adjoint: Verdict
    # The three tests on which those rest.
    nonlinearity: str  # how the tangent is not linear; empty if it is
    derivative: Verdict  # the tangent against differences, be it linear or not
    transpose: Verdict  # the adjoint against the tangent, be that right or not

    linearity: float  # the tangent's largest relative defect in one step
    window: tuple[WindowDefect, WindowDefect] | None  # in linearity, and in the adjoint identity
    taylor: TaylorCurve
    errors: Array  # of the tangent, as (row, cell of components)
    marks: np.ndarray  # likewise, each a `Mark` or zero
    identity: TransposeCheck | DifferencesCheck | None  # the adjoint's deciding test


def diagnose(
    model: Model,
    X: Array,
    steps: int,
    seed: int = 0,
    tolerance: float | None = None,
    before_spin_up: Array | None = None,
    window: int = WINDOW,
) -> Diagnosis:
    """Test the derivatives at each step of the runs from these (member, state) states.

    If they were spun up from other states, the first steps from those are tested too.
    """
    if tolerance is not None and not 0 < tolerance < np.inf:
        raise InputError(f"tolerance is {tolerance}. Give a relative error above zero.")
    with np.errstate(all="ignore"):
        runs = Runs(model, X, steps, before_spin_up)
        return _diagnose(runs, np.random.default_rng(seed), tolerance or 0.0, min(window, steps))


def _diagnose(runs: Runs, rng: np.random.Generator, tolerance: float, window: int) -> Diagnosis:
    model = runs.model
    has_tangent, has_adjoint = (
        ("tangent" not in operator_of(model).lacks),
        ("adjoint" not in operator_of(model).lacks),
    )
    states, places = runs.samples()
    probe, samples = probe_model(model, states, rng, tolerance), places[::2]
    tangents = TangentCheck(probe, runs)
    transposes = TransposeCheck(probe, runs) if has_tangent and has_adjoint else None
    for visit in runs:
        visit = visit if has_tangent else _one_member(visit)
        x = probe.standard.directions.draw(len(visit.states))
        Jx = model.tangent(visit.states, x)
        tangents.test(visit, x, Jx)
        if transposes:
            transposes.test(visit, x, Jx)
    defects = window_defects(model, runs.states[0], window, rng) if has_tangent else None

    derivative = tangents.verdict()
    tangent = _if_linear(model, derivative, probe.tangent, samples)
    if defects:
        one_step = max(NEGLIGIBLE, SOLVER_MARGIN * probe.tangent.defect)
        tangent = _over_window(tangent, defects[0], one_step, "linearity")

    identity: TransposeCheck | DifferencesCheck | None = transposes
    transpose = adjoint = Verdict(Kind.NOT_GIVEN)
    if transposes:
        transpose = _if_linear(model, transposes.verdict(), probe.adjoint, samples)
        if defects:
            one_step = max(NEGLIGIBLE, transposes.limit, tolerance)
            transpose = _over_window(transpose, defects[1], one_step, "the adjoint identity")
        if derivative.kind is Kind.NOT_FINITE and not transpose.is_wrong:
            transpose = Verdict(Kind.WRONG, detail="The tangent is not finite.")
        adjoint = _as_good_as(tangent, transpose)
    # The tangent is no standard if it is absent, or wrong in a way that the adjoint does not share.
    if has_adjoint and (not has_tangent or (tangent.is_wrong and adjoint is transpose)):
        identity = _against_differences(probe, runs)
        adjoint = _if_linear(model, identity.verdict(), probe.adjoint, samples)
    if not has_adjoint:
        adjoint = verdicts.not_given(model, "adjoint")

    is_nonlinear = probe.tangent.fault or tangent.is_wrong != derivative.is_wrong
    nonlinearity = tangent.detail if is_nonlinear or tangent.kind is Kind.NOT_FINITE else ""
    return Diagnosis(
        tangent,
        adjoint,
        nonlinearity,
        derivative,
        transpose if has_tangent else adjoint,
        probe.tangent.defect,
        defects,
        tangents.taylor(),
        tangents.errors,
        tangents.marks,
        identity,
    )


def _one_member(visit: Visit) -> Visit:
    """Each in its turn. That is enough to see how well differences stand in for a tangent."""
    row = visit.step % len(visit.states)
    states, results = visit.states[row, None], visit.results[row, None]
    return replace(visit, first_member=visit.first_member + row, states=states, results=results)


def _against_differences(probe: Probe, runs: Runs) -> DifferencesCheck:
    check = DifferencesCheck(probe, runs)
    for visit in runs:
        check.test(visit)
    return check


def _if_linear(
    model: Model, verdict: Verdict, linearity: Linearity, samples: list[tuple[int, int]]
) -> Verdict:
    """An operator that is not linear is wrong, however near it comes and whatever the tolerance."""
    if not linearity.fault or verdict.kind is Kind.NOT_FINITE:
        return verdict
    fault = f"It is not linear in its second argument: {linearity.fault}."
    remedy = "Make each term hold that argument once, and each branch depend on the state alone."
    if verdict.is_wrong:
        return replace(verdict, remedy=remedy).adding(fault)
    place = Place(*samples[linearity.sample], linearity.component)
    detail = f"{fault} That is largest {verdicts.at(model, place)}."
    return Verdict(Kind.WRONG, linearity.defect, place, detail, verdict.resolution, remedy)


def _over_window(verdict: Verdict, defect: WindowDefect, one_step: float, test: str) -> Verdict:
    """A defect over the window overturns the verdict, unless single steps' errors explain it."""
    if verdict.is_wrong:
        return verdict
    found = f"over {defect.steps} steps of member 0 the defect in {test} is {defect.value:.1e}"
    if not defect.is_explained_by(one_step):
        detail = f"No single step shows a fault, but {found}."
        remedy = "Look for a limit on a perturbation's size, or a fault at a step's inner stages."
        return Verdict(Kind.WRONG, defect.value, None, detail, verdict.resolution, remedy)
    if defect.value > COARSEST:
        return verdict.adding(f"The errors of single steps add up and grow, so {found}.")
    return verdict


def _as_good_as(tangent: Verdict, transpose: Verdict) -> Verdict:
    """The tangent's transpose is no better than the tangent."""
    if transpose.kind is Kind.WRONG and tangent.has_passed and transpose.error < tangent.resolution:
        return transpose.adding(
            "The two disagree, but differences cannot show so small a fault, so it may be the "
            "tangent's."
        )
    # Noise may hide small faults of the adjoint, and yet show that it shares a large one.
    shares_fault = transpose.kind is Kind.NOT_TESTED and tangent.error > SAFETY * transpose.error
    if not (transpose.kind in AGREEING or (tangent.is_wrong and shares_fault)):
        return transpose
    # Nor need it share a fault that is too small for the identity to see.
    is_too_small = tangent.is_wrong and not shares_fault and tangent.error < transpose.resolution
    if is_too_small or tangent.kind in (Kind.RIGHT, Kind.KINK):
        return transpose
    if tangent.kind in AGREEING:
        return replace(transpose, kind=tangent.kind) if transpose.kind is Kind.RIGHT else transpose
    shared = "fault" if tangent.is_wrong else "verdict"
    detail = f"It is the tangent's transpose, and so shares its {shared}. {tangent.detail}"
    return replace(tangent, detail=detail)
