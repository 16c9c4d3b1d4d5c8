"""PSDL's own evaluator at the time of each reading: psdl_lang.py <scenario> <data>"""
import json
import re
import sys
import time
from collections import defaultdict
from datetime import datetime

import yaml
from psdl.core import PSDLParser
from psdl.operators import DataPoint
from psdl.runtimes.single import InMemoryBackend, SinglePatientEvaluator

with open(sys.argv[1]) as text:
    written = yaml.safe_load(text)


def hoisted(call):
    """It takes no operator inside a rule, so each becomes a trend."""
    name = f"inline_{len(written['trends'])}"
    written["trends"][name] = {"expr": call[0]}
    return name


for rule in written["logic"].values():
    rule["when"] = re.sub(r"\w+\([^()]*\)", hoisted, rule["when"])
# A percentile makes it fail unless it stands in a sum.
for trend in written["trends"].values():
    trend["expr"] = re.sub(r"^percentile.*", r"\g<0> + 0", trend["expr"])
scenario = PSDLParser().parse_string(yaml.safe_dump(written, sort_keys=False))
names = {signal.ref: name for name, signal in scenario.signals.items()}
series, instants, readings = defaultdict(list), defaultdict(set), 0
with open(sys.argv[2]) as lines:
    for event in map(json.loads, lines):
        when = datetime.fromisoformat(event["timestamp"][:-1])
        series[event["patient_id"], names[event["signal_type"]]].append(DataPoint(when, event["value"]))
        instants[event["patient_id"]].add(when)
        readings += 1
backend = InMemoryBackend()
for (patient, name), points in series.items():
    backend.add_data(patient, name, points)
evaluator = SinglePatientEvaluator(scenario, backend)

started = time.process_time()
results = [evaluator.evaluate(patient, when) for patient, times in instants.items() for when in sorted(times)]
seconds = time.process_time() - started

sums = defaultdict(float)
for result in results:
    for name, value in result.trend_values.items():
        sums[name] += abs(value or 0)
print(json.dumps({"perSecond": readings / seconds, "sums": sums}))
