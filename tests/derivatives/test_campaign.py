"""A small sample of the benchmarks' campaign of planted slips, with another seed."""

import pytest

from benchmarks.campaign import MODELS, planted, right_verdicts


@pytest.mark.parametrize("path", MODELS, ids=lambda path: path.stem)
def test_right_code_passes_and_each_slip_above_the_limit_is_caught(path):
    assert all(verdict.has_passed for verdict in right_verdicts(path, 0).values())
    slips = list(planted(path, 0, 4))
    visible = [slip for slip in slips if slip.size > slip.limit]
    assert visible
    assert [slip for slip in visible if not slip.verdict.is_wrong] == []
    assert [slip for slip in slips if slip.other.is_wrong] == []


def test_a_right_adjoint_is_not_blamed_for_a_fault_that_the_identity_cannot_see():
    (text,) = (path for path in MODELS if path.stem == "text")
    small = [slip for slip in planted(text, 1004, 12) if slip.size < slip.limit]
    assert any(slip.operator == "tangent" and slip.verdict.is_wrong for slip in small)
    assert not any(slip.other.is_wrong for slip in small)
