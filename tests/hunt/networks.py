"""Random networks whose lengths are often just those of the trains."""

TRAIN_LENGTHS = (50, 100, 100, 200, 200, 300, 100.1)


class _Builder:
    def __init__(self, random):
        self.random, self.lines, self.ttd = random, [], []
        self.odd = random.choice([[0], [0], [0, 0, 0.1, 0.37]])
        self.min_block = random.choice([0, 0, 10, 50])

    def chance(self, probability):
        return self.random.random() < probability

    def track(self, a, b, lengths, arrow="--", borders=0.3):
        random = self.random
        length = round(random.choice(lengths) + random.choice(self.odd), 6)
        limit = random.choice([10, 20, round(random.uniform(8, 35), 2)])
        options = f" speed {limit}" * self.chance(0.25) + " unbreakable" * self.chance(0.04)
        self.lines.append(f"track {a} {arrow} {b} {length}{options}")
        if length >= 200 and self.chance(borders):
            places = sorted(random.sample(range(50, int(length) - 49, 50), random.randint(1, 2)))
            self.lines.append(f"vss {a} -- {b} at {', '.join(map(str, places))}")

    def halt(self, here, i):
        self.track(here, f"c{i}", [50, 100, 100, 200])
        self.track(f"c{i}", f"b{i}", [50, 100, 200, 300])
        self.ttd += [f"b{i}"] * self.chance(0.7) + [f"c{i}"] * self.chance(0.4)
        if f"c{i}" not in self.ttd and self.chance(0.3):
            self.lines.append(f"vss c{i}")
        platform = self.random.choice([f"{here} -- c{i} -- b{i}", f"c{i} -- b{i}"])
        self.lines.append(f"station S{i}: {platform}")

    def passing_loop(self, here, i):
        p, q, m, n, u, v, b = (f"{letter}{i}" for letter in "pqmnuvb")
        self.ttd += [here, m, n, u, v, b] + [p, q] * self.chance(0.1)
        for pair in ((here, p), (p, m), (p, u), (n, q), (v, q), (q, b)):
            self.track(*pair, [5, 25, 50])
        self.track(m, n, [100, 200, 300, 400])
        self.track(u, v, [100, 200, 300], "->" if self.chance(0.15) else "--")
        self.lines += [f"turnout {p}: {here} -> {m} | {u}", f"turnout {q}: {b} -> {n} | {v}"]
        self.lines.append(f"station S{i}: {m} -- {n}" + f", {u} -> {v}" * self.chance(0.7))

    def balloon(self, here):
        """Some trains fit it exactly, and some would meet their own tails."""
        lengths = self.random.choice([(25, 50, 25), (50, 100, 50), (100,) * 3, (200, 400, 150)])
        for pair, length in zip(("ex", "xy", "ye"), lengths):
            self.track(*pair, [length])
        circle = ", x -- y" * self.chance(0.4)
        self.lines.append(f"junction e: {here} -- x, {here} -- y{circle}")
        self.ttd += ["x", "y"] * self.chance(0.7)
        platforms = ["x -- y", "e -- x -- y"] + ["y -- e -- x"] * bool(circle)
        self.lines.append(f"station L: {self.random.choice(platforms)}")

    def terminus(self, here):
        """One or two platforms with buffer stops. Some have room for two trains."""
        arms = "xy"[: self.random.randint(1, 2)]
        for arm, stop in zip(arms, "fg"):
            self.track("e", arm, [5, 25])
            self.track(arm, stop, [100, 200, 300, 400])
        self.lines += [f"turnout e: {here} -> x | y"] * (len(arms) == 2)
        self.ttd += [*arms] * self.chance(0.85)
        self.lines.append(f"station T: {', '.join(map(' -- '.join, zip(arms, 'fg')))}")

    def ring(self, here):
        """Four tracks with platforms. With one counter it is a section that meets itself, with
        two it is two that touch at both ends, and on its own it may have no counter at all."""
        random, arrow = self.random, self.random.choice(["->", "--"])
        corners = "jklm"
        for pair in zip(corners, "klmj"):
            self.track(*pair, [100, 300, 400, 1000], arrow, borders=0.6)
        platforms = random.sample(["j -- k", "k -- l", "l -- m", "m -- j", "m -- j -- k"], 3)
        for i, platform in enumerate(platforms):
            self.lines.append(f"station R{i}: {platform.replace('--', arrow)}")
        self.ttd += random.sample("klm", random.choice([0, 0, 0, 1, 2]))
        if here:
            self.track(here, "j", [200, 500])
            moves = [f"{here} {arrow} k", f"m {arrow} k", f"m {arrow} {here}"]
            self.lines.append(f"junction j: {', '.join(moves[: random.randint(2, 3)])}")
            self.ttd += ["j"] * self.chance(0.85)

    def yard_in_a_balloon(self, here):
        """A long loop and the section of its turnout, which touch at both ends."""
        for pair in ((here, "a"), ("a", "j"), ("j", "p"), ("j", "q")):
            self.track(*pair, [200, 500] if here in pair else [25, 50])
        self.track("p", "x", [200, 300])
        self.track("x", "q", [1000, 3000], borders=0.9)
        self.lines += [
            "turnout j: a -> p | q",
            f"station Y: x {self.random.choice(['--', '->'])} p",
        ]
        self.ttd += ["a", "p", "q"]

    def platform_over_a_counter(self, here):
        """A long block, with a platform that reaches out of it by a little at either end."""
        inside = self.random.choice([[90], [190], [290]])
        lengths = [100], [10], inside, [300, 600], inside, [10], [100]
        for end, options in zip("abcdfge", lengths):
            self.track(here, here := end, options, "->", borders=end == "d")
        self.lines += ["station P: a -> b -> c", "station Q: d -> f -> g"]
        self.ttd += ["b", "f"]

    def operations(self):
        random = self.random
        for word in ("setup", "release", "buffer", "throw"):
            self.lines += [f"default {word} {random.choice([3, 7.5, 30, 200])}"] * self.chance(0.3)
        tracks = [line.split()[1:4] for line in self.lines if line.startswith("track")]
        for a, arrow, b in random.sample(tracks, random.choice([0, 0, 1, 2])):
            way = random.choice(
                [f"{a} -> {b}", f"{a} {arrow} {b}", f"{b} -> {a}"][: 2 + (arrow == "--")]
            )
            self.lines.append(
                f"limit {way} {random.choice([5, 10, 15.5])}{' for Slow' * self.chance(0.5)}"
            )
        self.lines.append("stock Slow {}")

    def text(self, borders):
        head = [f"default min_block {self.min_block}"]
        if borders:
            head.append(f"border {borders} headway {self.random.choice([0, 0, 0, 20, 60])}")
        head += (f"ttd {vertex}" for vertex in dict.fromkeys(self.ttd))
        return "\n".join([*head, *self.lines, ""])

    def branch(self, here):
        for end in "xy":
            self.track("e", end, [100, 500])
        self.lines.append(f"turnout e: {here} -> x | y")
        self.ttd += ["e"] * self.chance(0.3)


def network(random, operations=False):
    """A line with halts and passing loops, up to a border, a fork, a balloon or a terminus."""
    builder, here = _Builder(random), "w"
    for i in range(random.choice([1, 1, 2, 2, 3])):
        builder.track(here, here := f"a{i}", [50, 200, 200, 400, 1000, 1500])
        builder.ttd += [here] * builder.chance(0.8)
        (builder.passing_loop if builder.chance(0.4) else builder.halt)(here, i)
        here = f"b{i}"
    builder.track(here, "e", [100, 500, 1000])
    ending, borders = random.choice(
        [(None, "w, e")] * 4
        + [(builder.balloon, "w")] * 2
        + [(builder.branch, "w, x, y")]
        + [(builder.terminus, "w")] * 5 * operations
    )
    if ending:
        ending(here)
    if operations:
        builder.operations()
    return builder.text(borders)


def odd_network(random):
    """One on which a route need not pass each section once and from end to end."""
    builder = _Builder(random)
    shape, entry, borders = random.choice(
        [(builder.ring, "w", "w")] * 3
        + [(builder.ring, None, "")]
        + [(builder.yard_in_a_balloon, "w", "w")] * 2
        + [(builder.platform_over_a_counter, "w", "w, e")] * 3
    )
    shape(entry)
    if builder.chance(0.4):
        builder.operations()
    else:
        builder.lines.append("stock Slow {}")
    return builder.text(borders)
