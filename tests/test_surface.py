"""Every name, argument, attribute, setting and flag of a release that the manual shows is still there."""

import inspect
import re

import pytest

import jaxopt_cells as jc
from tests import ROOT, surface

RELEASES = sorted((ROOT / "tests" / "samples").glob("surface-*.txt"))


def code_in(pages):
    return " ".join(
        code for page in pages for code in re.findall(r"`[^`]+`", page.read_text(encoding="utf-8"))
    )


def broken_promises(released, present):
    """What is gone, and what a caller of the release would now have to give."""
    known = {line.split()[0] for line in released}
    required = [line.split()[0] for line in present if "required=True" in line]
    demanded = [path for path in required if path not in known and path.rpartition("/")[0] in known]
    gone = (line for line in released if line not in present)
    return [line for line in gone if line.replace(" required=True", "") not in present] + demanded


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.stem)
def test_the_surface_of_a_release_is_kept(release):
    released = release.read_text(encoding="utf-8").splitlines()
    pages = [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]
    words = set(re.findall(r"[\w.-]+", code_in(pages))) | set(re.findall(r"\w+", code_in(pages)))
    broken = broken_promises(released, surface.lines(surface.surface()))
    assert [line for line in broken if line.split()[0].rpartition("/")[2] in words] == []


@pytest.mark.parametrize(
    "changed",
    [
        lambda problem, *, seed=0: None,
        lambda shop, algorithm="auto", *, seed=0: None,
        lambda algorithm="auto", problem=None, *, seed=0: None,
        lambda problem, algorithm="auto", *, seed=1: None,
        lambda problem, algorithm="auto", *, seed=0, device: None,
    ],
)
def test_each_kind_of_break_is_noticed(changed):
    def described(function):
        return surface.lines({"solve": surface.arguments(function)})

    released = described(lambda problem, algorithm="auto", *, seed=0: None)
    assert broken_promises(released, described(changed))
    assert not broken_promises(released, described(lambda problem, algorithm="auto", *, seed=0, new=1: None))


@pytest.mark.parametrize("name", jc.__all__)
def test_the_reference_has_every_public_name_and_explains_every_argument(name):
    member = getattr(jc, name)
    assert f"::: jaxopt_cells.{name}\n" in (ROOT / "docs" / "reference.md").read_text(encoding="utf-8")
    assert member.__doc__
    for argument in inspect.signature(member).parameters if inspect.isfunction(member) else ():
        assert re.search(rf"^ +\**{argument}: \S", member.__doc__, re.M), argument
