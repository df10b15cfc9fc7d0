"""The suite's results as JUnit XML, which CI servers display."""

from collections.abc import Mapping, Sequence
from xml.etree import ElementTree

from harness.checks.results import CheckResult
from harness.core.formats import xml_safe

_TAGS = {"failed": "failure", "inconclusive": "failure", "error": "error", "skipped": "skipped"}
_COUNTS = {"failures": "failure", "errors": "error", "skipped": "skipped"}


def junit_xml(
    results: Mapping[str, Sequence[CheckResult]], unavailable: Mapping[str, str], *, excused: bool
) -> bytes:
    """A test suite for each backend. One that is unavailable is skipped if `excused`."""
    root = ElementTree.Element("testsuites", name="wlbench check")
    for backend, checks in results.items():
        suite = ElementTree.SubElement(root, "testsuite", name=backend)
        for check in checks:
            name, group = f"{check.level}: {check.check}", f"{backend}.{check.model}"
            _add_case(suite, group, name, check.status, check.message, check.seconds)
    for backend, reason in unavailable.items():
        suite = ElementTree.SubElement(root, "testsuite", name=backend)
        _add_case(suite, backend, "available", "skipped" if excused else "error", reason, 0)
    for element in (root, *root):
        element.set("tests", str(len(element.findall(".//testcase"))))
        for attribute, tag in _COUNTS.items():
            element.set(attribute, str(len(element.findall(f".//{tag}"))))
    ElementTree.indent(root)
    return ElementTree.tostring(root, encoding="utf-8", xml_declaration=True) + b"\n"


def _add_case(
    suite: ElementTree.Element, group: str, name: str, status: str, message: str, seconds: float
) -> None:
    case = ElementTree.SubElement(
        suite, "testcase", classname=group, name=name, time=f"{seconds:.3f}"
    )
    message = xml_safe(message)  # Compilers colour theirs with escape characters.
    if status == "passed":
        ElementTree.SubElement(case, "system-out").text = message
    else:
        ElementTree.SubElement(case, _TAGS[status], type=status, message=message).text = message
