"""One world of the hunt, and the questions that a property asks about it."""

import json
from collections import Counter
from dataclasses import replace
from random import Random

from checker import layout, parse, replay, verify
from checker.render.report.page import report
from checker.witness.result import AddedVss
from tests.hunt import variants
from tests.hunt.collisions import collisions
from tests.hunt.worlds import world
from tests.hunt.writing import written
from tests.pictures import figures


class Trial:
    def __init__(self, seed, timeout, **features):
        self.random, self.timeout = Random(f"trial {seed}"), timeout
        self.moving_block = self.random.random() < 0.25
        conditions = self.random.random() < 0.35
        self.world = world(seed, self.moving_block, conditions=conditions, **features)
        self.verdicts = Counter()
        self.asked = []
        """Each spec as text, with its command in a comment."""

    def read(self, spec, command):
        self.asked.append(f"# run: {command}\n{written(spec)}")
        return parse(self.asked[-1])

    def ask(self, task, spec, **options):
        if options.pop("moving_block", self.moving_block) and task is not layout:
            options["moving_block"] = True
        flags = (f" --{k.replace('_', '-')} {'' if v is True else v}" for k, v in options.items())
        spec = self.read(spec, task.__name__ + "".join(flags))
        # A bound is as telling after a short search, and most searches would use all their time.
        answer = task(spec, timeout=self.timeout / (1 if task is verify else 2), **options)
        self.verdicts[answer.verdict] += 1
        json.dumps(answer.to_json(), allow_nan=False)
        if self.random.random() < 0.1:
            report(figures(spec, answer))
        assert answer.verdict != "feasible" or replay(spec, answer) == []
        assert not collisions(spec, answer)
        return answer

    def bare(self):
        """The spec without the borders inside its tracks, if they may be added; and those."""
        spec, run = self.world.spec, self.world.run
        known = tuple(AddedVss(t.start, t.end, at) for t in spec.tracks for at in t.vss)
        bare = variants.without_vss(spec)
        if self.moving_block or replay(bare, replace(run, added_vss=known)):
            return spec, ()
        return bare, known
