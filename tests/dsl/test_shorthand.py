"""`line` against the same railways written out in full. ‸ marks the place of an error."""

import re
from itertools import pairwise
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from checker import InputError, lint, load, optimize, parse, verify
from dsl.formatter import format_text
from dsl.reader import expanded
from dsl.syntax import KEYWORDS
from tests.days import CLASH, study
from tests.lines import threshold

STOCK = "stock S { length 100  speed 20  accel 1  decel 1 }\n"
TEN_LOOPS = (
    "line Main single 44 km from w to e speed 20 {\n"
    + "".join(f"  loop L{i} at {4 * i} km length 280 m speed 10\n" for i in range(1, 11))
    + "}\n"
)


def ten_loops_in_full():
    text, last = "border w, e\ndefault speed 20\n", "w"
    for i in range(1, 11):
        text += f"track {last} -- in{i} {3800 if i == 1 else 3600}\n"
        text += f"track in{i} -- p{i} 30\ntrack q{i} -- out{i} 30\nttd in{i}, out{i}\n"
        for road, speed in (("m", 20), ("s", 10)):
            path = pairwise([f"p{i}", f"{road}{i}w", f"{road}{i}e", f"q{i}"])
            for (a, b), length in zip(path, (30, 280, 30)):
                text += f"track {a} -- {b} {length} speed {speed}\n"
            text += f"ttd {road}{i}w, {road}{i}e\n"
        text += f"turnout p{i}: in{i} -> m{i}w | s{i}w\nturnout q{i}: out{i} -> m{i}e | s{i}e\n"
        last = f"out{i}"
    return text + f"track {last} -- e 3800\n"


def sections(railcheck, text):
    Path("network.rail").write_text(text, encoding="utf-8")
    return re.sub(r".*\n", "", railcheck("info", "network.rail").out, count=1)


def test_ten_passing_loops_take_twelve_lines(railcheck):
    assert TEN_LOOPS.count("\n") == 12
    assert sections(railcheck, TEN_LOOPS) == sections(railcheck, ten_loops_in_full())


@pytest.mark.parametrize("network", [TEN_LOOPS, ten_loops_in_full()], ids=["short", "long"])
def test_ten_passing_loops_give_the_verdicts_of_their_long_form(network):
    alone = "train A: S { enter w at 0 speed 20  exit e at ..? }\n"
    threshold(network + STOCK + alone, (44_000 + 100) / 20, 1)
    # B would meet A between w and the first loop, so it can only wait for A to reach that.
    meet = "train A: S { enter w at 0 speed 20  exit e }\ntrain B: S { enter w at 0..? exit e }\n"
    threshold(network + STOCK + meet, (3800 + 100) / 20, 1)
    cross = "train A: S { enter w at 0  exit e at ..2500 }\n"
    cross += "train B: S { enter e at 0  exit w at ..2500 }"
    assert verify(parse(network + STOCK + cross), timeout=30).verdict == "feasible"


def test_the_corridor_study_takes_eight_lines(shared):
    text = study(shared / "tools/studies.py", "corridor", 40, 2, "--per-hour", 10)
    tracks, places, at, vertex = parse(text).tracks, [], 0.0, "west_dn"
    while vertex != "east_dn":
        track = max((own for own in tracks if own.start == vertex), key=lambda own: own.speed)
        if found := re.fullmatch(r"([A-Z][a-z]+)1w", vertex):
            places.append((found[1], at + track.length / 2))
        at, vertex = at + track.length, track.end
    stations = (f"  station {s} at {x} platforms 4 length 600 speed 17\n" for s, x in places)
    short = (
        f"line Main double {at} from west to east speed 45 blocks 1500 {{\n{''.join(stations)}}}\n"
    )
    assert short.count("\n") == 8
    short += text[text.index("stock ") :]
    for more, verdict in (("", "feasible"), (CLASH, "infeasible")):
        answers = [verify(parse(own + more), timeout=60, brief=True) for own in (short, text)]
        assert [answer.verdict for answer in answers] == [verdict] * 2


LOOP = "line L single 4 km from w to e speed 20 {\n"
LOOP += "  station P at 2 km platforms 2 length 280 speed 10\n}\n"


def travel(text):
    return optimize(parse(LOOP + STOCK + text), timeout=20).objective.value


def test_generated_names_work_in_via_and_closed():
    straight = travel("train A: S { enter w speed 20 exit e }")
    assert straight == pytest.approx(4100 / 20, abs=0.1)
    # 440 m at half the speed, and 2.5 s lost in each change of speed.
    looped = pytest.approx(straight + 440 / 20 + 5, abs=0.3)
    assert travel("train A: S { enter w speed 20 exit e via P_2a }") == looped
    assert (
        travel("train A: S { enter w at 0 speed 20 exit e } closed P_1a -- P_1b 0..1 h") == looped
    )


def test_generated_names_work_in_vss():
    trains = (
        "train A: S { enter w at 0 speed 20 exit e }\ntrain B: S { enter w at 0..? speed 0 exit e }"
    )
    threshold(LOOP + STOCK + trains + "\nvss w -- P_a at 500", 600 / 20, 1)


def test_it_mixes_with_the_long_form_and_with_other_lines():
    spec = parse(
        "line A single 2 km from w to m { branch J at 1 km }\n"
        "line B single 1 km from J to T { terminus T length 200 }\ntrack m -- e 500\nborder e\n"
    )
    assert sorted(name for name, own in spec.vertices.items() if own.border) == ["e", "w"]
    trains = "train X: S { enter w at 0 speed 0  end T arrive ..? }"
    threshold(spec.text + STOCK + trains, (1000 + 30 + 900) / 20 + 20, 1)


def test_a_siding_may_leave_from_a_generated_vertex():
    siding = "track L_2 -- yard 200\nturnout L_2: L_1 -> L_3 | yard\nborder yard\n"
    text = "line L single 5 km from w to e blocks 1 km\n" + siding + STOCK
    threshold(text + "train A: S { enter w at 0 speed 20  exit yard at ..? }", 2300 / 20, 1)


@pytest.mark.parametrize(("way", "ends"), [("", "from J to b"), ("trailing", "from b to J")])
@pytest.mark.parametrize("main", ["single", "double"])
@pytest.mark.parametrize("side", ["single", "double"])
def test_trains_run_to_and_from_a_branch(main, side, way, ends):
    text = f"line L {main} 4 km from w to e {{ branch J at 1 km {side} {way} }}\n"
    found, _ = ways_on(parse(f"{text}line M {side} 2 km {ends}"))
    far = "e" if way else "w"
    assert {a[0] + b[0] for a, b in found} == {"we", "ew", f"{far}b", f"b{far}"}


def test_a_crossover_leads_round_a_closure_both_ways():
    text = (
        "line L double 6 km from w to e bidirectional { ? }\nclosed L_dn_2 -- L_dn_3 0..1 h\n"
        + STOCK
        + "train A: S { enter w_dn at 0  exit e_dn at ..600 }"
    ).replace("bidirectional", "bidirectional blocks 1 km")
    crossovers = "crossover X at 1 km  crossover Y at 5 km"
    assert verify(parse(text.replace("?", crossovers)), timeout=20).verdict == "feasible"
    assert verify(parse(text.replace("?", "")), timeout=20).verdict == "infeasible"


@st.composite
def lines(draw):
    """Its text, and its length. Shapes stand 2 km apart."""
    double, two_way = draw(st.booleans()), draw(st.booleans())
    platforms = st.integers(1 + double, 5)
    kinds = [
        platforms.map(lambda n: f"station ? platforms {n}"),
        st.just("loop ? length 600"),
        st.sampled_from(
            [f"branch ? {a} {b}" for a in ("single", "double", "") for b in ("trailing", "")]
        ),
        *[st.just("crossover ?")] * (double and two_way),
    ]
    parts = draw(st.lists(st.one_of(kinds), max_size=4))
    length = 2000 * (len(parts) + 1)
    parts = [part.replace("?", f"P{i} at {2000 * i}") for i, part in enumerate(parts, 1)]
    parts += [
        f"terminus {end} platforms {draw(st.integers(1, 4))}" for end in "we" if draw(st.booleans())
    ]
    head = f"line L {'double' if double else 'single'} {length} from w to e"
    options = " bidirectional" * two_way + draw(st.sampled_from(["", " blocks 700"]))
    body = "".join(f"{part}\n" for part in draw(st.permutations(parts)))
    return f"{head}{options} {{\n{body}}}\n", length


def ways_on(spec):
    """From each vertex at which a train may set off, how far it is to each where it can end."""
    lengths = {frozenset((own.start, own.end)): own.length for own in spec.tracks}
    reached = {edge for onward in spec.successors.values() for edge in onward}
    found, used = {}, set()
    for first in set(spec.successors) - reached:
        open_ = [(first, 0.0)]
        for edge, before in open_:
            used.add(edge)
            far = round(before + lengths[frozenset(edge)], 3)
            open_ += [(own, far) for own in spec.successors[edge] if (own, far) not in open_]
            if not spec.successors[edge]:
                found.setdefault((first[0], edge[1]), set()).add(far)
    return found, used


@given(lines())
def test_any_line_is_as_long_as_it_says_both_ways_with_no_dead_track(line):
    text, length = line
    spec = parse(text)
    found, used = ways_on(spec)
    assert used == set(spec.successors)
    for start, end in ("we", "ew"):
        own = [far for (a, b), far in found.items() if (a[0], b[0]) == (start, end)]
        assert set().union(*own) == {length}
    if "blocks" in text:
        assert max(own.length for own in spec.tracks) <= 700


@given(line=lines())
def test_the_expansion_is_the_same_spec_and_fmt_keeps_the_shorthand(tmp_path_factory, line):
    (path := tmp_path_factory.mktemp("line") / "a.rail").write_text(f"# Mine\n{line[0]}{STOCK}")
    text = expanded(path)
    assert parse(text, str(path)) == load(path)
    assert text.startswith("# Mine\n") and text.endswith(STOCK) and "line L" not in text
    tidy = format_text(path.read_text(), str(path))
    assert tidy.split() == path.read_text().split()
    assert format_text(tidy, str(path)) == tidy and format_text(text, str(path)) == text


def test_write_spec_keeps_the_shorthand(railcheck):
    trains = (
        "train A: S { enter w at 0 speed 20 exit e }\ntrain B: S { enter w at 50 speed 0 exit e }\n"
    )
    Path("a.rail").write_text(LOOP + STOCK + trains)
    assert railcheck("layout", "a.rail", "--write-spec", "b.rail").status == 0
    assert Path("b.rail").read_text().startswith(LOOP)
    assert railcheck("verify", "b.rail").status == 0


def test_names_stay_text_in_the_expansion(railcheck):
    Path("a.rail").write_text(
        'line "S 1" single 2 km from "a\\"b" to 東京 { loop "x # y" at 1 km }'
    )
    Path("b.rail").write_text(railcheck("expand", "a.rail").out, encoding="utf-8")
    assert {'a"b', "東京", "x # y_2a"} < set(load("b.rail").vertices)


@pytest.mark.parametrize("word", sorted(KEYWORDS))
def test_no_word_is_reserved(word):
    short = f"line {word} single 2 km from {word} to e {{ station {word} at 1 km }}\n"
    assert f"{word}_1a" in parse(short).vertices
    long = f"border {word}, e\ntrack {word} -- e 900\nstation {word}: {word} -- e\n"
    train = (
        f"train {word}: S {{ enter {word} stop {word} exit e via {word} }}\nassert 0 < {word}.exit"
    )
    assert parse(long + STOCK + train).trains[word].name == word


HEAD = "line L single 5 km from w to e"
DOUBLE = HEAD.replace("single", "double")
ERRORS = [
    (
        HEAD + " { ‸loop A at 2 km length 6 km }",
        "takes -1.06 km to 5.06 km, but L runs from 0 to 5",
    ),
    (HEAD + " { ‸station A at 7 km }", "but L runs from 0 to 5 km"),
    (HEAD + " { station A at 2 km ‸station B at 2.2 km }", "but station A takes 1.85 km to 2.15"),
    (HEAD + " { terminus w  ‸station B at 400 m }", "but terminus w takes 0 km to 0.3 km"),
    (HEAD + " { terminus e  ‸terminus e }", "terminus e is declared twice"),
    (HEAD + " { ‸station A }", "A needs its place"),
    (HEAD + " { terminus ‸T }", "T is no end of L"),
    (HEAD + " { terminus w ‸at 1 km }", "a terminus has no `at`"),
    (HEAD + " { loop A at 1 km ‸platforms 2 }", "a loop has no `platforms`"),
    (HEAD + " { station A at 1 km platforms ‸41 }", "from 1 to 40"),
    (HEAD + " { station A at 1 km platforms ‸1.5 }", "whole number"),
    (DOUBLE + " { station A at 1 km platforms ‸1 }", "from 2 to 40"),
    (HEAD + " { station A at ‸5 min }", "expected a length"),
    (HEAD + " { station A at 1 km length ‸0 }", "greater than zero"),
    (HEAD + " { loop A at 1 km  loop ‸A at 3 km }", "has a vertex A_1a too"),
    (HEAD + " { ‸crossover X at 1 km }", "has one track"),
    (DOUBLE + " { ‸crossover X at 1 km }", "has one-way tracks"),
    (HEAD + " ‸blocks 0.4 m", "10000 blocks at most"),
    (HEAD + " speed ‸0", "greater than zero"),
    ("line L single ‸0 km from w to e", "greater than zero"),
    ("line L single 1 km from w to ‸w", "two different ends"),
    (HEAD + "\nline ‸L single 1 km from a to b", "line L is declared twice"),
    (HEAD + " { loop A at 1 km }\nline M single 1 km from ‸A_1a to b", "A_1a"),
    (HEAD + " { loop A at 1 km }\ntrack ‸A_pa -- x 5", "A_pa"),
    (HEAD + " blocks 1 km\ntrack ‸L_2 -- x 5", "L_2"),
    (HEAD + " { ‸station A at 1 km }\nstation A: w -- A_1a", "station A is declared twice"),
    (HEAD + " { station A at 1 km }\nline M single 1 km from ‸A to b", "on from station A"),
    (HEAD + " { branch A at 1 km }\nline M double 1 km from ‸A to b", "a single and a double"),
    (HEAD + "\nline M double 1 km from ‸e to b", "a single and a double track meet at e"),
    (DOUBLE + "\nline M double 1 km from b to ‸e", "head on at e"),
    (DOUBLE + " { branch J at 1 km trailing }\nline M double 1 km from ‸J to b", "head on at J"),
]


@pytest.mark.parametrize(("text", "message"), ERRORS, ids=[text for text, _ in ERRORS])
def test_what_cannot_be_built(text, message):
    before = text[: text.index("‸")].split("\n")
    with pytest.raises(InputError) as raised:
        parse(text.replace("‸", ""))
    (found,) = raised.value.diagnostics
    assert message in found.message
    assert (found.where.line, found.where.column) == (len(before), len(before[-1]) + 1)


def test_a_warning_points_at_the_shorthand(tmp_path):
    (path := tmp_path / "a.rail").write_text(
        f"{HEAD} {{\n  station A at 1 km\n}}\n{STOCK}train T: S {{ enter w exit e }}"
    )
    (found,) = lint(path)
    assert (found.code, found.where.line, found.where.column) == ("unused-station", 2, 3)


def test_a_bare_speed_is_one_warning(tmp_path):
    (path := tmp_path / "a.rail").write_text(HEAD + " speed 80 blocks 1 km")
    assert [(found.code, found.where.column) for found in lint(path)] == [("bare-speed", 38)]
