"""What worked in a release keeps working, with the same results.

The files in tests/release_N were recorded from release N and are never recorded again. Additions pass: only
what was recorded is looked for. In recorded results a bare number is exact, and some objects are rules:
`{"$between": [low, high]}`, with null for an open end, bounds a fit, a simulation or an approximation, and
`{"$type": name}` stands for wording, an error figure or anything else that only has to be there.
"""

import argparse
import csv
import inspect
import io
import json
import math
import shlex
import shutil
from contextlib import redirect_stdout
from importlib import import_module
from pathlib import Path
from unittest import mock

import numpy as np
import pytest

import phasewright as pw
from phasewright.cli.main import main

HERE = Path(__file__).parent
RELEASES = sorted(HERE.parent.glob("release_*"))
PROJECTS = {file.name: file for release in RELEASES for file in sorted(release.glob("examples/*.phw"))}
TYPES = {"text": str, "list": list, "object": dict, "number": int | float, "any": object}
POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")
VARIADIC = ("VAR_POSITIONAL", "VAR_KEYWORD")


def each_of(name):
    cases = [
        pytest.param(*case, id=f"{release.name}: {case[0]}")
        for release in RELEASES
        for file in release.glob(f"{name}.json")
        for case in json.loads(file.read_bytes()).items()
    ]
    return pytest.mark.parametrize(("name", "old"), cases)


@pytest.fixture
def examples(tmp_path, monkeypatch):
    for release in RELEASES:
        folder = shutil.copytree(release / "examples", tmp_path / "examples", dirs_exist_ok=True)
    shutil.copy(HERE / "format-2.phw", folder)
    monkeypatch.chdir(folder)


def plain(value):
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, dict):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return value


def check(new, old, where):
    if isinstance(old, dict) and "$type" in old:
        assert isinstance(new, TYPES[old["$type"]]), where
    elif isinstance(old, dict) and "$between" in old:
        low, high = old["$between"]
        assert low is None or new >= low, where
        assert high is None or new <= high, where
    elif isinstance(old, dict) and "$each" in old:
        # A list of any length, such as the branches of a fit.
        assert new, where
        for index, item in enumerate(new):
            check(item, old["$each"], f"{where}/{index}")
    elif isinstance(old, dict):
        for key, item in old.items():
            assert key in new, f"{where}/{key} is gone"
            check(new[key], item, f"{where}/{key}")
    elif isinstance(old, list):
        assert len(new) == len(old), where
        for index, item in enumerate(old):
            check(new[index], item, f"{where}/{index}")
    elif isinstance(old, float):
        assert new == pytest.approx(old, rel=1e-8, abs=1e-13), where
    else:
        assert new == old, where


# Names


def arguments_of(function):
    """Each argument as [name, kind, optional, default]; the default is None unless it is a plain value."""
    return [
        [
            each.name,
            each.kind.name,
            each.default is not each.empty or each.kind.name in VARIADIC,
            plain(each.default) if isinstance(each.default, str | int | float) else None,
        ]
        for each in inspect.signature(function).parameters.values()
        if each.name != "self"
    ]


def check_arguments(function, old, where):
    new = arguments_of(function)
    named = {each[0]: each for each in new}
    for index, (name, kind, optional, default) in enumerate(old):
        if kind in VARIADIC:
            assert kind in [each[1] for each in new], f"{where} lost *{name}"
            continue
        assert name in named, f"{where} lost {name}"
        assert named[name][1] in (kind, "POSITIONAL_OR_KEYWORD"), f"{where}: {name} is passed differently"
        assert kind not in POSITIONAL or new[index][0] == name, f"{where}: {name} moved"
        assert named[name][2] or not optional, f"{where}: {name} became required"
        assert default is None or named[name][3] == default, f"{where}: {name} has another default"
    required = {name for name, _, optional, _ in new if not optional}
    assert required <= {each[0] for each in old}, f"{where} requires a new argument"


def members_of(cls, sample):
    """`sample` builds an instance, for the classes that declare their fields nowhere."""
    declared = {name for base in cls.__mro__ for name in inspect.get_annotations(base)}
    return declared | set(dir(eval(sample, {"pw": pw, "cls": cls}) if sample else cls))  # noqa: S307


@each_of("names")
def test_names_keep_their_arguments_and_members(name, old):
    module, _, short = name.rpartition(".")
    found = getattr(import_module(module), short)
    assert module != "phasewright" or short in pw.__all__
    if "arguments" in old:
        check_arguments(found, old["arguments"], name)
    if "fields" in old:
        assert set(old["fields"]) <= members_of(found, old.get("sample"))
    for method, arguments in old.get("methods", {}).items():
        check_arguments(getattr(found, method), arguments, f"{name}.{method}")


# Flags


def flags_of(command):
    """The flags of a subcommand by spelling, and its positional arguments as #0, #1 and so on."""
    with (
        mock.patch.object(argparse.ArgumentParser, "print_help", autospec=True) as printed,
        pytest.raises(SystemExit),
    ):
        main([*command.split()[1:], "--help"])
    parser = printed.call_args.args[0]
    assert parser.prog == command
    positional = [action for action in parser._actions if not action.option_strings]
    return {
        spelling: {
            "nargs": action.nargs,
            "required": action.required,
            "repeats": isinstance(action, argparse._AppendAction),
            "choices": [str(each) for each in action.choices or ()],
        }
        for action in parser._actions
        for spelling in action.option_strings or [f"#{positional.index(action)}"]
    }


@each_of("flags")
def test_flags_remain(name, old):
    new = flags_of(name)
    wider = {None: ("?", "+", "*"), 0: ("?",), "?": ("*",), "+": ("*",)}
    for flag, was in old.items():
        assert flag in new
        now = new[flag]
        assert now["nargs"] in (was["nargs"], *wider.get(was["nargs"], ())), flag
        assert now["required"] <= was["required"], flag
        assert now["repeats"] >= was["repeats"], flag
        assert not now["choices"] or set(was["choices"]) <= set(now["choices"]), flag
    assert not [flag for flag, now in new.items() if now["required"] and flag not in old]


# The manual


def printed_by(words):
    with redirect_stdout(io.TextIOWrapper(io.BytesIO(), encoding="utf-8")) as output:
        assert main(words) == 0
    output.seek(0)
    return output.read()


def by_column(columns, rows):
    return {name: [row[index] for row in rows] for index, name in enumerate(columns)}


def number_or_text(cell):
    try:
        return float(cell)
    except ValueError:
        return cell


def run_command(line):
    """Run a command as it is written, and again for its JSON."""
    words = shlex.split(line)
    before = set(Path().iterdir())
    text = printed_by(words)
    written = sorted(path for path in set(Path().iterdir()) - before if path.stat().st_size)
    found = {"files": {path.name: True for path in written}}
    for path in written:
        if path.suffix == ".csv":
            columns, *rows = csv.reader(path.read_text(encoding="utf-8-sig").splitlines())
            found["csv"] = by_column(columns, [[number_or_text(cell) for cell in row] for row in rows])
    found["json"] = json.loads(text if "--json" in words else printed_by([*words, "--json"]))
    if words[0] == "sweep":
        found["table"] = by_column(found["json"]["columns"], found["json"]["rows"])
    if "--list" in words:
        found["pictures"] = {
            "{kind} {name} {picture}".format(**each): True for each in found["json"]["pictures"]
        }
    return found


@each_of("commands")
def test_commands_give_the_same_results(name, old, examples):
    check(run_command(name), old, name)


def run_snippet(lines, expressions):
    names = {"__name__": "__main__"}
    exec("\n".join(lines), names)  # noqa: S102
    return {each: plain(eval(each, names)) for each in expressions}  # noqa: S307


@each_of("snippets")
def test_snippets_give_the_same_results(name, old, examples):
    check(run_snippet(old["code"], old["values"]), old["values"], name)
    for file in old["files"]:
        assert Path(file).stat().st_size


# Projects


def run_item(name):
    file, section, item = name.split("/", 2)
    project = pw.load_project(PROJECTS[file])
    if section == "models":
        result = pw.solve(project, item)
        return plain({"measures": result.measures, "probabilities": result.probabilities})
    if section == "distributions":
        law = pw.distribution(project, item)
        return plain({"mean": law.mean, "scv": law.scv})
    if section == "optimisations":
        optimum = pw.optimise(project, item)
        return plain({"feasible": optimum.feasible, "parameters": optimum.parameters})
    raise AssertionError(section)


@each_of("projects")
def test_projects_give_the_same_results(name, old):
    check(run_item(name), old, name)


def run_sweep(name, measures):
    file, sweep = name.split("/", 1)
    result = pw.run_sweep(pw.load_project(PROJECTS[file]), sweep)
    return {measure: plain(result.values(measure)) for measure in measures}


@each_of("sweeps")
def test_sweeps_give_the_same_results(name, old):
    check(run_sweep(name, old), old, name)


@pytest.mark.parametrize("file", PROJECTS.values(), ids=list(PROJECTS))
def test_saving_keeps_every_field(file, examples):
    project = pw.load_project(file.name)
    pw.save_project(project, "saved.phw")
    assert pw.load_project("saved.phw") == project
    old = json.loads(file.read_bytes())
    del old["format"]
    check(json.loads(Path("saved.phw").read_bytes()), old, file.name)
