"""The answer to "Which is fastest?", with why, and with what spoils the comparison."""

from collections import Counter
from collections.abc import Sequence

from harness.analysis.races import Race
from harness.analysis.results import CellResult
from harness.analysis.sweep import Sweep, group
from harness.reporting import views
from harness.reporting.answers import Answer
from harness.reporting.wording import counted, listing

# Other work may take this share of a fit's cores before the answer mentions it.
MAX_OTHER_LOAD = 0.2
_RACES_DESCRIBED = 2


def speed(sweep: Sweep, timings: Sequence[views.Timing]) -> Answer:
    timed = [row for row in timings if row.figures["ess_per_second"] > 0]
    if not timed:
        return Answer("Unknown: no fit has a usable timing.")
    headline, sentences = _result(sweep) if sweep.races else _unopposed(timed)
    waits = [
        f"{_span([row.figures['first_answer'] for row in rows], '.1f')} s on {rows[0].backend}"
        for rows in group(timed, lambda row: row.backend)
        if all("first_answer" in row.figures for row in rows)
    ]
    if waits and sweep.races:
        sentences.append(f"From a cold start, a first answer takes {listing(waits)}.")
    if any(row.cached for row in timed):
        sentences.append("Cached fits keep the timings of the run that made them.")
    doubts = _doubts(sweep)
    return Answer(headline, sentences + doubts, "unsure" if doubts else "")


def _result(sweep: Sweep) -> tuple[str, list[str]]:
    races = sweep.races
    wins = Counter(_name(race.first) for race in races if race.verdict == "winner")
    # The closest and the widest race stand for those between them.
    ordered = sorted(races, key=lambda race: race.lead.ratio)
    shown = races if len(races) <= _RACES_DESCRIBED else [ordered[0], ordered[-1]]
    sentences = [_described(sweep, race) for race in shown]
    if len(races) > 1:
        tally = Counter(_outcome(race) for race in races)
        each = (f"{outcome} on {count}" for outcome, count in tally.most_common())
        sentences.insert(0, f"Of {counted(len(races), 'problem')}, {listing(each)}.")
    if all(race.verdict == "cannot tell" for race in races):
        advice = "Add repeats=5 for an interval, and a winner if there is one."
        return "One timing cannot tell which is fastest.", [*sentences, advice]
    for name, count in wins.items():
        if 2 * count > len(races):
            return f"{name} samples fastest{', mostly' * (count < len(races))}.", sentences
    return "No backend wins on most problems." if wins else "Too close to call.", sentences


def _outcome(race: Race) -> str:
    if race.verdict == "too close to call":
        return "it is too close to call"
    return f"{_name(race.first)} {'wins' if race.verdict == 'winner' else 'was ahead'}"


def _described(sweep: Sweep, race: Race) -> str:
    lead = race.lead
    text = f"On {views.problem_name(sweep, race.first[0])}, {_name(race.first)} had "
    text += f"{lead.ratio:.2f} times {_name(race.second)}'s effective samples per second"
    if lead.lower is not None:
        text += f" (95% interval {lead.lower:.2f} to {lead.upper:.2f})"
    sampler, toolchain = map(race.ratio_of, ("ess_per_gradient", "gradients_per_second"))
    if sampler and toolchain:
        text += f": {sampler:.2f} times the samples a gradient (the sampler), "
        text += f"and {toolchain:.2f} times the gradients a second (the toolchain)"
    return text + "."


def _unopposed(timed: list[views.Timing]) -> tuple[str, list[str]]:
    sentences = [
        f"{rows[0].backend} sampled in {_span([r.figures['sample'] for r in rows], '.2f')} s, at "
        f"{_span([r.figures['ess_per_second'] for r in rows], ',.0f')} effective samples a second."
        for rows in group(timed, lambda row: row.backend)
    ]
    why = "only one backend was timed" if len(sentences) == 1 else "no two share a problem"
    return f"Not compared: {why}.", sentences


def _doubts(sweep: Sweep) -> list[str]:
    fits = [cells[0] for cells in sweep.fits]
    found = [text for entrants in sweep.entrants for text in _unlike_settings(entrants)]
    found += ["Some fits ran at the same time, which spoils their timings."] * sweep.overlapping
    if loads := [load for c in fits if (load := c.ran.get("other_load", 0)) > MAX_OTHER_LOAD]:
        found.append(
            f"Other work had up to {max(loads):.0%} of the cores during "
            f"{counted(len(loads), 'fit')}, which spoils the timings."
        )
    if len({cell.ran["host"] for cell in fits}) > 1:
        found.append("The fits ran on different machines.")
    return list(dict.fromkeys(found))


def _unlike_settings(entrants: Sequence[Sequence[CellResult]]) -> list[str]:
    settings = {_name(repeats): repeats[0].sampler_settings for repeats in entrants}
    found = []
    for key in dict.fromkeys(key for each in settings.values() for key in each):
        known = [(name, each.get(key, "not reported")) for name, each in settings.items()]
        if len(sides := group(known, lambda pair: pair[1])) > 1:
            parts = (f"{side[0][1]} on {listing(name for name, _ in side)}" for side in sides)
            found.append(f"The sampler settings differ: {key} is {', but '.join(parts)}.")
    return found


def _name(repeats: Sequence[CellResult]) -> str:
    return repeats[0].labels["backend"]


def _span(values: list[float], form: str) -> str:
    return " to ".join(dict.fromkeys([format(min(values), form), format(max(values), form)]))
