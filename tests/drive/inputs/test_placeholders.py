import pytest

import swarmkit as sk
from swarmkit.drive.inputs.placeholders import Template

SPACE = sk.Space({"t": (-2, 2), "n": sk.Integer(1, 500), "tiny": (1e-5, 1e-4)})
VALUES = {"t": 1.25, "n": 7, "tiny": 2e-5, "id": 3, "here": "/h"}


@pytest.mark.parametrize(
    ("text", "filled"),
    [
        ("{t:D12.5}", "  1.2500D+00"),
        ("{t:F8.3}|{n:I4}", "   1.250|   7"),
        ("{t:E12.5}|{t:es10.2}|{t:D10.3}", "  1.2500E+00|  1.25E+00|  1.25D+00"),
        ("{ t } { t : .3f }", "1.25 1.250"),
        ("{t:%.3e} {n:%d}", "1.250e+00 7"),
        ("{!t*1000} {!t} ${!t} {!x}", "{t*1000} {t} ${t} {!x}"),
        (".param t={t}\nR1 {t*1000}", ".param t=1.25\nR1 {t*1000}"),
        ("t=$1; echo ${t}", "t=$1; echo ${t}"),
        ("${t:}", "$1.25"),
        ("w = {t=1.0} { n = 2 } {t=-1.5e-3} {t}", "w = 1.25 7 1.25 1.25"),
        ('{"t": {t}}', '{"t": 1.25}'),
        ("{ {t} }", "{ 1.25 }"),
        ("Curve{{n}} = {{t:.1f}};", "Curve{7} = {1.2};"),
        (".PARAM t {t}\nR1 {t*1000}", ".PARAM t 1.25\nR1 {t*1000}"),
    ],
)
def test_a_placeholder_whose_meaning_is_plain_is_filled(text, filled):
    assert Template(text, SPACE, "deck").filled(VALUES) == filled


@pytest.mark.parametrize(
    "text",
    [
        *["{print t}", "{n++}", "{t = $1; print t}", "{t, n}", "{t: 1, n: 2}", "{2*r}", "${n:-1}", "{p.t}"],
        *["BEGIN{n=0}", "if (a) {t = 1}", "${n=1}", "{t=1, n=2}"],
        "BEGIN{print(t-1)^2}",
        "f <- function(t) {t^2}",
        't, n = map(float, sys.argv[1:]); print(f"{t*n} {t:,.2f} {n!r}")',
        "{t: .params.t}",
        '{t:"a"}',
        "const { t } = params",
        "for n in 1 2; do echo ${n}; done",
        "read t n; echo ${t}",
    ],
)
def test_a_programs_own_braces_stay(text):
    assert Template(text, SPACE, "deck").filled(VALUES) == text


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("{t*1000}", "no arithmetic"),
        ("t = {1e3 * t:.2f}", "no arithmetic"),
        ("{sqrt(t)}", "no arithmetic"),
        ("{t!r}", "only a variable's name"),
        ("{t,8.3}", "only a variable's name"),
        ("{t:,.2f}", "format is not known"),
        ("{t:12.5D}", "Fortran's {t:D12.5}"),
        ("{t:.3lf}", "format is not known"),
        ("${t}", "for the value write {t}"),
        ("{{ t }}", "single braces"),
        ("solver --t={t} --u={t*2}", "no arithmetic"),
        ("t = {t}\nu = {t:12.5D}", "format is not known"),
        ("{t:F4.2}", "too narrow for -2.00"),
        ("{t:I5}", "does not suit"),
    ],
)
def test_braces_that_name_a_variable_and_cannot_be_filled_are_refused(text, words):
    with pytest.raises(sk.InputError) as caught:
        Template(text, SPACE, "deck")
    assert words in str(caught.value)
