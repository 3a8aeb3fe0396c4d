import pytest
from study.helpers import cli

import swarmkit as sk
from swarmkit.machine.interface import settings_of
from swarmkit.study.formats.space_flags import parse_variables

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


@pytest.mark.filterwarnings("ignore::UnicodeWarning")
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


def test_every_option_is_a_flag_and_a_key(tmp_path):
    flags = """--var a=0:1:step=0.05 --var n=1:1024:int:log --var rpm=10:90:step=10:int --var grade="304",316L
        --require a<=n/8 --objective yield:max --async --target 0.9 --penalty 2 --strategy random --seed 3"""
    content = """require = "a<=n/8"
        objectives = { yield = "maximise" }
        asynchronous = true
        target = 0.9
        penalty = 2
        strategy = "random"
        seed = 3
        max_evaluations = 7
        [variables]
        a = { low = 0, high = 1, step = 0.05 }
        n = { low = 1, high = 1024, type = "integer", log = true }
        rpm = { low = 10, high = 90, type = "integer", step = 10 }
        grade = ["304", "316L"]"""
    cli("new", tmp_path / "flags.db", *flags.split(), "--evaluations", 9)
    cli("new", tmp_path / "file.db", "--space", "-", "--evaluations", 9, input=content)
    space = {
        "a": sk.Real(0, 1, step=0.05),
        "n": sk.Integer(1, 1024, log=True),
        "rpm": sk.Integer(10, 90, step=10),
    }
    options = {"require": ["a<=n/8"], "objectives": {"yield": "max"}, "target": 0.9, "penalty": 2, "seed": 3}
    expected = sk.Optimizer(
        space | {"grade": sk.Choice(["304", "316L"])},
        "random",
        max_evaluations=9,
        asynchronous=True,
        **options,
    )
    for name in ("flags.db", "file.db"):
        assert settings_of(sk.Study.open(tmp_path / name)).to_data() == settings_of(expected).to_data()


def test_a_flag_gives_the_direction_of_an_objective_that_a_file_only_names(path):
    content = 'objective = "gain"\n[variables]\nx = [0, 1]'
    cli("new", path, "--space", "-", "--evaluations", 9, "--maximize", input=content)
    assert sk.Study.open(path).objectives == {"gain": "max"}


def test_a_file_that_is_not_in_utf_8_is_never_misread_in_silence(path):
    content = '"т" = [0, 1]  # температура'.encode("cp1251")
    with pytest.warns(UnicodeWarning, match="read as Windows-1252"):
        cli("new", path, "--space", "-", "--evaluations", 9, input=content)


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
        ("--var x=0:1:0.1", "step=5"),
        ("--var x=0:100:step=5%", "all with %"),
        ("--var x=1:9:int:step=0.5", "whole number"),
        ("--var x=0:1 --require x>=2", "the rule 'x>=2'"),
        ("--var x=0:1 --objective gain:most", "gain:max"),
        ("--var x=0:1 --objective mass,gain", "by itself"),
        ("--var x=0:1 --async --strategy ssa", "works in rounds"),
        ("--var x=0:1 --by-time", "give one of the two"),
        ("--var max_iterations=1:9 --x0 max_iterations=20", "variable 'max_iterations'"),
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
        ("max_evals = 9\n[variables]\nx = [0, 1]", "did you mean 'max_evaluations'"),
        ("x = { low = 0 }", "takes low and high"),
        ("[variables]\nx = [0, 1]\nmaximize = true", "belongs at the top"),
        ('[variables]\nx = [0, 1]\nrequire = ["x <= 1"]', "belongs at the top"),
        ('strategy = "mine.py:Mine"\n[variables]\nx = [0, 1]', "with --strategy"),
        ('metal = ["сталь", "медь"]'.encode("cp1251"), "Windows-1251"),
        ('metal = ["钢铁", "铜"]'.encode("gbk"), "save it as UTF-8"),
        (TOML.replace("n = 3, ", ""), "no value for 'n'"),
    ],
)
def test_a_wrong_space_file_makes_no_file(path, content, message):
    assert message in cli("new", path, "--evaluations", 9, "--space", "-", input=content, code=2).stderr
    assert not path.exists()


@pytest.mark.parametrize(
    ("typed", "options"),
    [
        ("NaOH,KOH (aq)", ["NaOH", "KOH (aq)"]),
        ("[BMIM][PF6],(R)-BINAP,C[N+](C)(C)C.[Cl-]", ["[BMIM][PF6]", "(R)-BINAP", "C[N+](C)(C)C.[Cl-]"]),
        ('"1,4-dioxane", "THF",\'a, b\'', ["1,4-dioxane", "THF", "a, b"]),
        (
            "THF,1,4-dioxane,N,N'-DMEDA,butane-1,4-diol",
            ["THF", "1,4-dioxane", "N,N'-DMEDA", "butane-1,4-diol"],
        ),
        ("1-butanol,2-butanol,1, 2-fold", ["1-butanol", "2-butanol", 1, "2-fold"]),
        ("poly(D,L-lactide),PCL", ["poly(D,L-lactide)", "PCL"]),
        ("EtOH:H2O (1:1),CC(=O)C", ["EtOH:H2O (1:1)", "CC(=O)C"]),
        ("1:1,2:1", ["1:1", "2:1"]),
        ("5' end,3' end,a (b,c", ["5' end", "3' end", "a (b", "c"]),
    ],
)
def test_options_are_taken_as_typed(typed, options):
    assert list(parse_variables([f"x={typed}"])["x"].options) == options


def test_a_range_may_have_decimal_commas():
    assert parse_variables(["x=0,5:1,5:step=0,25"])["x"] == sk.Real(0.5, 1.5, step=0.25)
