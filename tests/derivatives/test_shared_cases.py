"""Files in the style of users', each of a kind that can mislead a test of derivatives."""

import pytest

from tests.conftest import ROOT
from tlpipe.cli.verify import Settings, verify_file

CASES = ROOT.parent / "shared" / "cases" / "derivatives"
TANGENT, ADJOINT = ["Tangent: WRONG"], ["Adjoint: WRONG"]
FAULTY = {
    "cap_adjoint_tiny": ADJOINT,
    "cap_tangent_15": TANGENT,
    "column32_no_parameter": TANGENT + ADJOINT,
    "column32_tangent_no_parameter": TANGENT,
    "control_no_restoring": TANGENT + ADJOINT,
    "ivp_bad": ADJOINT,
    "nan_bad": [],
    "net_clipped_backward": ADJOINT,
    "particles_early_return": ADJOINT,
    "storm_bad": TANGENT,
    "superbee_bad": ADJOINT,
    "table_bad": TANGENT,
    "tape_bad": ADJOINT,
}
RIGHT = "cap column32 control exported ivp lstm nan net particles storm superbee table tape"
STATUS = dict.fromkeys(FAULTY, 1) | {f"{name}_right": 0 for name in RIGHT.split()}


@pytest.mark.slow
@pytest.mark.filterwarnings("error:The network")
@pytest.mark.parametrize(("name", "status"), [*STATUS.items(), ("staircase_identity", 3)])
def test_the_status_and_what_is_blamed(capsys, name, status):
    if not (path := CASES / f"{name}.py").exists():
        pytest.skip("the folder ../shared/cases is absent")
    if "torch" in path.read_text():
        pytest.importorskip("torch")
    length = {"steps": 20, "spin_up_steps": 20} if name.startswith("ivp") else {}
    assert verify_file(Settings(path, **length)) == status
    printed = capsys.readouterr().out
    assert [words for words in TANGENT + ADJOINT if words in printed] == FAULTY.get(name, [])
