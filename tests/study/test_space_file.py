import pytest
from study.helpers import cli

import swarmkit as sk

EXPECTED = {
    "x": sk.Real(-5, 5),
    "rate": sk.Real(1e-3, 10, log=True),
    "n": sk.Integer(1, 9),
    "metal": sk.Choice(["steel", "étain"]),
}
START = {"x": 1.5, "rate": 0.1, "n": 3, "metal": "étain"}
TOML = """maximize = true
x0 = { x = 1.5, rate = 0.1, n = 3, metal = "étain" }

[variables]
x = [-5, 5]
rate = { low = 1e-3, high = 10, log = true }
n = { low = 1, high = 9, type = "integer" }
metal = { options = ["steel", "étain"] }
"""


def assert_is_as_expected(path):
    study = sk.Study.open(path)
    batch = study.ask(2)
    study.tell(batch, [1, 2])
    assert (dict(study.space), batch.params[0], study.best.value) == (EXPECTED, START, 2)


def test_flags_give_every_kind_of_variable_and_show_what_they_gave(path):
    variables = [f"--var={one}" for one in ("x=-5:5", "rate=1e-3:10:log", "n=1:9:int", "metal=steel, étain")]
    start = "x=1.5,rate=0.1,n=3,metal=étain"
    made = cli("new", path, *variables, "--evaluations", 99, "--maximize", "--x0", start)
    assert "n: integer, from 1 to 9\n  metal: one of ['steel', 'étain']" in made.stderr
    assert_is_as_expected(path)


@pytest.mark.parametrize(
    "content",
    [
        TOML.encode(),
        TOML.replace("\n", "\r\n").encode("utf-16"),
        TOML.encode("cp1252"),
        f"```toml\n{TOML}```\n".replace(" = ", "\u00a0=\u00a0").encode("utf-8-sig"),
        TOML.replace("low", "Min").replace("high", "max").replace("1.5", '"1.5"').encode(),
        TOML.replace('{ options = ["steel", "étain"] }', '["steel", "étain"]').encode(),
    ],
    ids=range(6),
)
def test_a_space_file_gives_the_same_however_it_was_saved(path, content):
    cli("new", path, "--space", "-", "--evaluations", 99, input=content)
    assert_is_as_expected(path)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("", "either with --var"),
        ("--var x", "write x=-5:5"),
        ("--var x=[0,1]", "write x=-5:5"),
        ("--var x=5:-5", "above the high bound"),
        ("--var x=0:inf", "high bound"),
        ("--var x=0:1:log", "above 0"),
        ("--var x=0.5:3:int", "0.5"),
        ("--var x=0:1 --var x=0:2", "given twice"),
        ("--var x=0:1 --x0 x=2", "x0, variable 'x'"),
        ("--var x=0:1 --strategy msa_c", "did you mean"),
        ("--var x=0:1 --strategy ssa --set populaton=5", "population"),
    ],
)
def test_wrong_flags_make_no_file(path, flags, message):
    assert message in cli("new", path, "--evaluations", 9, *flags.split(), code=2).stderr
    assert not list(path.parent.iterdir())


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "needs a [variables] table"),
        ("x = [0, 1", "not valid TOML"),
        ("x = [0,5, 1,5]", "with points for decimals"),
        ("x = { low = 0, hihg = 1 }", "did you mean 'high'"),
        ("x = { low = 0 }", "takes low and high"),
        ("[variables]\nx = [0, 1]\nmaximize = true", "belongs at the top"),
        (TOML.replace("n = 3, ", ""), "no value for 'n'"),
    ],
)
def test_a_wrong_space_file_makes_no_file(path, content, message):
    assert message in cli("new", path, "--evaluations", 9, "--space", "-", input=content, code=2).stderr
    assert not path.exists()
