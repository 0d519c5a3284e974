"""Run one task for run.py, and print its result with the time of its first answer."""

import json
import re
import sys
import time

import checker

task, path, options = sys.argv[1:]
times = []


def note(progress):
    if re.search("^infeasible|; at (least|most)", progress):
        times.append(time.time())


answer = getattr(checker, task)(checker.load(path), progress=note, **json.loads(options))
print(json.dumps(answer.to_json() | {"first": min([*times, time.time()])}))
