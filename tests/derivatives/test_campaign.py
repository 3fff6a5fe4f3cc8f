"""A small sample of the benchmarks' campaign of planted slips, with another seed."""

import pytest

from benchmarks.campaign import MODELS, OPERATORS, planted, right_verdicts


@pytest.mark.parametrize("path", MODELS + OPERATORS, ids=lambda path: path.stem)
def test_right_code_passes_and_each_slip_above_the_limit_is_caught(path):
    assert all(verdict.has_passed for verdict in right_verdicts(path, 0).values())
    found = list(planted(path, 0, 3))
    visible = [outcome for outcome in found if outcome.size > outcome.limit]
    assert visible
    assert [outcome for outcome in visible if not outcome.is_caught] == []
    assert [outcome for outcome in found if outcome.is_other_blamed] == []


def test_a_right_adjoint_is_not_blamed_for_a_fault_that_the_identity_cannot_see(model_file):
    (text,) = (path.read_text() for path in MODELS if path.stem == "text")
    slipped = text.replace("10 * (db - da)", "10.005 * (db - da)")
    found = right_verdicts(model_file(slipped), 0)
    assert (found["tangent"].is_wrong, found["adjoint"].is_wrong) == (True, False)
