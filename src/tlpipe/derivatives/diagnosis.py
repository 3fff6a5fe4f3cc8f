"""Are an operator's tangent and adjoint right, and if not, where?"""

import textwrap
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from tlpipe.derivatives import verdicts
from tlpipe.derivatives.adjoint_check import TransposeCheck
from tlpipe.derivatives.differences_check import GradientCheck, TangentCheck
from tlpipe.derivatives.linearity import NEGLIGIBLE, SOLVER_MARGIN
from tlpipe.derivatives.probe import OFF_KINKS, Probe, probe_operator
from tlpipe.derivatives.stand_in import StandIn
from tlpipe.derivatives.standard import SAFETY
from tlpipe.derivatives.taylor import TaylorCurve, taylor_curve
from tlpipe.derivatives.verdicts import COARSEST, Kind, Verdict
from tlpipe.derivatives.visits import FIRST_STEPS, Tour, tour_of_runs, tour_of_samples
from tlpipe.derivatives.window_check import WindowDefect, window_defects
from tlpipe.errors import InputError
from tlpipe.models.base import Model, operator_of
from tlpipe.numerics.arrays import Array
from tlpipe.operators.operator import Operator

WINDOW = 100  # steps of the test over many steps, which costs as much as two more members
AGREEING = Kind.RIGHT, Kind.SINGLE, Kind.COARSE, Kind.SOLVER  # to within the noise
WIDTH = 96  # of a report


@dataclass(frozen=True, eq=False)
class Diagnosis:
    tangent: Verdict
    adjoint: Verdict
    # The three tests on which those rest.
    nonlinearity: str  # how the tangent is not linear; empty if it is
    derivative: Verdict  # the tangent against differences, be it linear or not
    transpose: Verdict  # the adjoint against the tangent, be that right or not

    probe: Probe
    window: tuple[WindowDefect, WindowDefect] | None  # in linearity, and in the adjoint identity
    # These two have records, with the rows of the tour's visits.
    differences: TangentCheck | StandIn
    identity: TransposeCheck | GradientCheck | None  # the adjoint's deciding test

    @property
    def is_wrong(self) -> bool:
        return self.tangent.is_wrong or self.adjoint.is_wrong

    @property
    def shown_right(self) -> bool:
        """There is a derivative, and each that there is has been tested and has passed."""
        given = [v for v in (self.tangent, self.adjoint) if v.kind is not Kind.NOT_GIVEN]
        return bool(given) and all(verdict.has_passed for verdict in given)

    @cached_property
    def taylor(self) -> TaylorCurve:
        """At the tangent's worst fault, or else beside a typical state."""
        probe, standard = self.probe, self.probe.standard
        with np.errstate(all="ignore"):
            if worst := self.differences.worst:
                return taylor_curve(standard, worst.X, worst.x, worst.is_off)
            X = standard.directions.beside(probe.tour.samples[1].states[0], OFF_KINKS)
            x = standard.directions.draw()
            return taylor_curve(standard, X, x, probe.operator.outputs.is_free)

    def report(self) -> str:
        """The two verdicts with their grounds, and the notes on how the operator was run."""
        operator, lines = self.probe.operator, []
        for name, verdict in ("tangent", self.tangent), ("adjoint", self.adjoint):
            kind = verdict.kind.upper() if verdict.is_wrong else verdict.kind
            where = "" if verdict.kind is Kind.NOT_GIVEN else f": {operator.where(name)}"
            grounds = textwrap.fill(f"{verdict.detail} {verdict.remedy}", WIDTH)
            lines += [f"{name.capitalize()}: {kind}{where}", textwrap.indent(grounds, "    ")]
        return "\n".join(lines + [f"Note: {note}" for note in operator.notes])


def diagnose_operator(
    operator: Operator, states: Array, scale: Array, seed: int = 0, tolerance: float | None = None
) -> Diagnosis:
    """Test the derivatives at these (sample, input) states, whose values vary over `scale`.

    `tolerance` is the relative error to allow in derivatives that are approximate on purpose.
    """
    with np.errstate(all="ignore"):
        return _diagnose(operator, tour_of_samples(operator, states, scale), seed, tolerance)


def diagnose(
    model: Model,
    X: Array,
    steps: int,
    seed: int = 0,
    tolerance: float | None = None,
    before_spin_up: Array | None = None,
    spin_up_steps: int = FIRST_STEPS,
    window: int = WINDOW,
) -> Diagnosis:
    """Test a model's derivatives at each step of the runs from these (member, state) states.

    If they were spun up from other states, each of so many steps from those is tested too. Last,
    up to `window` steps are tested at once.
    """
    with np.errstate(all="ignore"):
        tour = tour_of_runs(model, X, steps, before_spin_up, spin_up_steps)
        at_once = partial(window_defects, model, X[0], min(window, steps))
        return _diagnose(operator_of(model), tour, seed, tolerance, at_once)


def _diagnose(
    operator: Operator,
    tour: Tour,
    seed: int,
    tolerance: float | None,
    at_once: Callable[[np.random.Generator], tuple[WindowDefect, WindowDefect]] | None = None,
) -> Diagnosis:
    if tolerance is not None and not 0 < tolerance < np.inf:
        raise InputError(f"tolerance is {tolerance}. Give a relative error above zero.")
    rng = np.random.default_rng(seed)
    probe = probe_operator(operator, tour, rng, tolerance or 0.0)
    if "tangent" in operator.lacks:
        return _without_tangent(probe)
    tangents = TangentCheck(probe)
    transposes = None if "adjoint" in operator.lacks else TransposeCheck(probe)
    checks: list[TangentCheck | TransposeCheck] = (
        [tangents, transposes] if transposes else [tangents]
    )
    for visit in tour.visits():
        x = probe.standard.directions.draw(len(visit.states))
        Jx = operator.tangent(visit.states, x)
        for check in checks:
            check.test(visit, x, Jx)
    for check in checks:
        check.finish()
    # Where the two disagree, differences in just that input can best tell which is at fault.
    for fault in transposes.faults[-1:] if transposes else []:
        tangents.test_alone(fault.visit, fault.member, fault.x)
    defects = at_once(rng) if at_once and not (probe.tangent.fault or probe.adjoint.fault) else None

    derivative = tangents.verdict()
    tangent = _if_linear(probe, "tangent", derivative)
    if defects:
        one_step = max(NEGLIGIBLE, SOLVER_MARGIN * probe.tangent.defect)
        tangent = _over_window(tangent, defects[0], one_step, "linearity")
    is_nonlinear = probe.tangent.fault or tangent.is_wrong != derivative.is_wrong
    nonlinearity = tangent.detail if is_nonlinear or tangent.kind is Kind.NOT_FINITE else ""
    found = partial(Diagnosis, tangent, nonlinearity=nonlinearity, derivative=derivative)
    found = partial(found, probe=probe, window=defects, differences=tangents)
    if not transposes:
        adjoint = verdicts.not_given(operator, "adjoint")
        return found(adjoint, transpose=adjoint, identity=None)

    transpose = _if_linear(probe, "adjoint", transposes.verdict())
    if defects:
        one_step = max(NEGLIGIBLE, transposes.limit, probe.tolerance)
        transpose = _over_window(transpose, defects[1], one_step, "the adjoint identity")
    if derivative.kind is Kind.NOT_FINITE and not transpose.is_wrong:
        transpose = Verdict(Kind.WRONG, detail="The tangent is not finite.")
    # A tangent that is not linear may be the adjoint's transpose for most vectors.
    adjoint = transpose if nonlinearity else _as_good_as(tangent, transpose)
    if not (tangent.is_wrong and adjoint is transpose):
        return found(adjoint, transpose=transpose, identity=transposes)
    # The tangent is no standard if it is wrong in a way that the adjoint does not share.
    gradients = GradientCheck(probe)
    adjoint = _if_linear(probe, "adjoint", gradients.run())
    return found(adjoint, transpose=transpose, identity=gradients)


def _without_tangent(probe: Probe) -> Diagnosis:
    stand_in = StandIn(probe)
    for visit in probe.tour.visits():
        stand_in.test(visit)
    if "adjoint" in probe.operator.lacks:
        gradients, adjoint = None, verdicts.not_given(probe.operator, "adjoint")
    else:
        gradients = GradientCheck(probe)
        adjoint = _if_linear(probe, "adjoint", gradients.run())
    tangent = stand_in.verdict()
    return Diagnosis(tangent, adjoint, "", tangent, adjoint, probe, None, stand_in, gradients)


def _if_linear(probe: Probe, name: str, verdict: Verdict) -> Verdict:
    """A derivative that is not linear is wrong, however near it comes to differences."""
    found = probe.tangent if name == "tangent" else probe.adjoint
    if not found.fault or verdict.kind is Kind.NOT_FINITE:
        return verdict
    if verdict.is_wrong:
        return replace(verdict, remedy=found.remedy).adding(found.fault)
    place = probe.tour.samples[found.sample].place(0, found.component)
    detail = f"{found.fault} That is largest {verdicts.at(probe.operator, name, place)}."
    return Verdict(Kind.WRONG, found.defect, place, detail, verdict.resolution, found.remedy)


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
