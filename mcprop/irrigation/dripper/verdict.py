"""The decision on a laboratory's emitters, from those on c_v and on the mean flow, and its headline."""

from __future__ import annotations

from collections.abc import Sequence

from mcprop.irrigation._quoting import estimate_of, expanded_of, write_probability
from mcprop.irrigation.dripper.results import DripperTest, Laboratory, Outcome, Uniformity
from mcprop.irrigation.dripper.units import Shown
from mcprop.report.document import Paragraph
from mcprop.results.rounding import percent

USUAL_LIMIT = 0.07


def choose_tests(laboratory: Laboratory, at: float | None) -> list[Uniformity]:
    """Those that are judged. The tests of a field survey are only parts of it."""
    chosen = [test for test in laboratory.tests if test.pressure == at]
    return chosen or ([] if laboratory.survey else list(laboratory.tests))


def list_failures(test: Uniformity) -> list[str]:
    decisions = {"c_v": test.decision.decision, "the mean flow": test.nominal and test.nominal.decision}
    return [name for name, decision in decisions.items() if decision == "reject"]


def hangs_on_exponent(test: Uniformity) -> bool:
    other = test.exponent.if_compensating if test.exponent else None
    return other is not None and (other.decision == "reject") != bool(list_failures(test))


def decide(tests: Sequence[Uniformity]) -> Outcome | None:
    if any(list_failures(test) and not hangs_on_exponent(test) for test in tests):
        return "reject"
    if any(hangs_on_exponent(test) or (test.nominal and test.nominal.decision is None) for test in tests):
        return "open"
    return "accept" if tests else None


def write_headline(result: DripperTest, shown: Shown) -> Paragraph | None:
    """On the worst of the tests that are judged, in any laboratory."""
    judged = [(own.name, test) for own in result.laboratories for test in choose_tests(own, result.at)]
    if not judged:
        return None
    tests = [test for _, test in judged]
    text = f"{_state_cv(result, judged, shown)} {_state_deviation(result, judged, shown)}"
    if (outcome := decide(tests)) == "reject":
        failures = {name for test in tests for name in list_failures(test)}
        lead = "Rejected." if "c_v" in failures else "Rejected on the mean flow, though c_v passes."
        return Paragraph(text, "bad", lead)
    if any(map(hangs_on_exponent, tests)):
        why = (
            "It depends on whether the emitters compensate for pressure, which the sheet does not show. If they do not:"
        )
        return Paragraph(f"{why} {text}", "caution", "No decision.")
    if outcome == "open":
        return Paragraph(text, "caution", "No decision, though c_v passes.")
    if all(test.nominal for test in tests):
        return Paragraph(text, "good", "Accepted.")
    return Paragraph(text, "strong", "c_v passes.")


def _name_place(laboratory: str, test: Uniformity, shown: Shown) -> str:
    return f"at {shown.name_pressures(test.pressure)}" + (f" in {laboratory!r}" if laboratory else "")


def _state_cv(result: DripperTest, judged: Sequence[tuple[str, Uniformity]], shown: Shown) -> str:
    name, worst = max(judged, key=lambda own: (own[1].decision.decision == "reject", estimate_of(own[1].cv)))
    return (
        f"{'The worst c_v' if len(judged) > 1 else 'c_v'} is {100 * estimate_of(worst.cv):.2f} %, "
        f"{_name_place(name, worst, shown)}. It is within {percent(result.cv_limit)} with probability "
        f"{write_probability(worst.decision.monte_carlo_probability)} for these {len(worst.flows)} emitters, and with "
        f"confidence {write_probability(worst.lot.confidence)} for their lot."
    )


def _state_deviation(result: DripperTest, judged: Sequence[tuple[str, Uniformity]], shown: Shown) -> str:
    compared = [(name, test, test.nominal) for name, test in judged if test.nominal]
    if not compared:
        return "There is no nominal flow to compare the mean with, so only c_v was judged."
    decided = [(name, test, nominal) for name, test, nominal in compared if nominal.decision]
    if not decided:
        return "The nominal flow is not stated for a pressure that was tested, so only c_v was judged."
    name, test, nominal = max(decided, key=lambda own: (own[2].decision == "reject", abs(own[2].deviation)))
    where = "within" if abs(nominal.deviation) <= result.nominal_limit or nominal.decision == "accept" else "outside"
    band = ", but in the guard band" if where == "within" and nominal.decision == "reject" else ""
    place = f" {_name_place(name, test, shown)}" if len(judged) > 1 else ""
    return (
        f"The mean flow{place} deviates from the nominal {shown.name_flow(nominal.flow)} by "
        f"{100 * nominal.deviation:+.2f} % (U = {100 * expanded_of(test.mean) / nominal.flow:.2f} %), which is "
        f"{where} ±{percent(result.nominal_limit)}{band}."
    )


def write_decision_rule(result: DripperTest) -> str:
    """ISO/IEC 17025 §7.8.6. Koech et al. quote the standard's limit of c_v, but none of the mean."""
    tests = [test for own in result.laboratories for test in choose_tests(own, result.at)]
    if not tests:
        return ""
    source = "ISO 9261, as Koech et al. quote it" if result.cv_limit == USUAL_LIMIT else "set for this test"
    rule = f"The measured c_v must be at most {percent(result.cv_limit)} ({source})"
    if any(test.nominal and test.nominal.decision for test in tests):
        source = "mcprop's default" if result.nominal_limit == USUAL_LIMIT else "set for this test"
        rule += f", and the mean within ±{percent(result.nominal_limit)} of the nominal flow ({source})"
    band = f"Each limit is moved inwards by {result.guard:g} U" if result.guard else "Simple acceptance: no guard band"
    return f"{rule}. {band} (JCGM 106 §8). The decision is on the emitters that were tested."
