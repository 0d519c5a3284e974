"""The paper's reduction from monotone SAT, against a truth table.

Each clause is a train that must stand at one of its variables. Positive and negative clauses run
opposite ways, so no variable can serve both.
"""

from collections import Counter, defaultdict
from itertools import pairwise, product

from hypothesis import example, given, settings
from hypothesis import strategies as st

from checker import parse, verify

VARIABLES = (1, 2, 3)


def route(number, clause):
    positive = clause[0] > 0
    side, way = "r" if positive else "l", 1 if positive else -1
    vertices = ["x0", f"link0{side}"]
    for j in VARIABLES:
        middle = f"x{j}m" if j * way in clause else f"x{j}{side}"
        vertices += [f"x{j}a", middle, f"x{j}b", f"link{j}{side}"]
    return [f"in{number}", *[*vertices, "end"][::way], f"out{number}"]


def railway(clauses):
    routes = [route(i, clause) for i, clause in enumerate(clauses)]
    edges = {edge for vertices in routes for edge in pairwise(vertices)}
    moves = defaultdict(set)
    for vertices in routes:
        for before, vertex, after in zip(vertices, vertices[1:], vertices[2:]):
            moves[vertex].add(f"{before} -> {after}")
    platforms = sorted(f"{a} -> {b}" for a, b in edges if "m" in a + b)
    lines = [
        *(f"track {a} -- {b} 1" for a, b in sorted({tuple(sorted(edge)) for edge in edges})),
        *(
            f"ttd {vertex}\njunction {vertex}: {', '.join(sorted(m))}"
            for vertex, m in moves.items()
        ),
        f"station S: {', '.join(platforms)}",
    ]
    settled = len(clauses) * 4 * (len(VARIABLES) + 1)
    for i, vertices in enumerate(routes):
        lines.append(
            f"border in{i}, out{i}\ntrain C{i} {{ length 1 speed 1 accel 100 decel 100\n"
            f"enter in{i} at 0 stop S arrive {settled + 4} depart {settled + 6}\n"
            f"exit out{i} at {2 * settled + 6} route {', '.join(vertices)} }}"
        )
    return "\n".join(lines)


clause = st.builds(
    lambda sign, variables: tuple(sign * v for v in sorted(variables)),
    st.sampled_from((1, -1)),
    st.sets(st.sampled_from(VARIABLES), min_size=1),
)
formulas = st.lists(clause, min_size=2, max_size=5).filter(
    lambda clauses: max(Counter(literal for c in clauses for literal in c).values()) <= 2
)


@settings(max_examples=8)
@given(formulas)
@example([(1,), (-1,)])
@example([(1, 2), (-1,), (-2,)])
@example([(1, 2, 3), (-1, -2), (-3,), (1,)])
@example([(1,), (2,), (3,), (-1, -2, -3)])
def test_the_timetable_works_exactly_if_the_formula_is_satisfiable(clauses):
    assignments = product(*((v, -v) for v in VARIABLES))
    satisfiable = any(all(set(c) & set(true) for c in clauses) for true in assignments)
    assert verify(parse(railway(clauses))).verdict == ("feasible" if satisfiable else "infeasible")
