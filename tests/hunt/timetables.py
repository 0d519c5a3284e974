"""Conflicts and compression, judged by `verify` and by `replay`'s check of separation."""

from dataclasses import replace

from checker import conflicts, verify
from checker.planning.compression import Compression
from checker.planning.places import Places
from checker.witness.copies import shifted
from checker.witness.periodic import periodic_faults
from tests.hunt import variants


def a_spec_with_no_conflicts_is_feasible(trial):
    spec = trial.world.spec
    spec = variants.squeezed(trial.random, trial.world) if trial.random.random() < 0.5 else spec
    if not conflicts(trial.read(spec, "conflicts")):
        assert trial.ask(verify, spec).verdict != "infeasible"


def a_compressed_pattern_keeps_its_trains_apart(trial):
    spec, run = trial.read(trial.world.spec, "verify"), trial.world.run
    places = Places(spec, run)
    everywhere = {piece.section for piece in places.sections.pieces}
    found = Compression(places, everywhere, (0, 1e9)).occupancy(("", ""))
    trains = {name: shifted(run.trains[name], by) for name, by in found.shifts.items()}

    def faults(period):
        pattern = replace(spec, period=period, buffer=0, closures=())
        return list(periodic_faults(pattern, replace(run, trains=trains)))

    # Under moving block, points of the track stand for all of it.
    if not run.moving_block and found.seconds > 1:
        assert not faults(found.seconds)
        assert faults(found.seconds - 0.5)
