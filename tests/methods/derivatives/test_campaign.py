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
