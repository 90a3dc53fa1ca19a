"""What `chansounder` exports: a user can name the type of everything that it hands out."""

import inspect
from functools import cached_property
from pathlib import Path
from typing import get_args, get_type_hints

import chansounder as cs

OURS = ("chansounder", "acquisition", "drivers", "processing", "sim_instruments")
CAPTURE = Path(__file__).parents[1] / "formats" / "version_1" / "whole_28ghz.h5"
EXPORTED = {name: getattr(cs, name) for name in cs.__all__}


def is_ours(thing):
    return getattr(thing, "__module__", "").partition(".")[0] in OURS


def types_in(annotation):
    inner = annotation if isinstance(annotation, list) else get_args(annotation)
    own = [annotation] if isinstance(annotation, type) and is_ours(annotation) else []
    return own + [each for argument in inner for each in types_in(argument)]


def handed_out_by(thing):
    """The annotations of what a function returns, or of a class's public attributes and methods."""
    if not isinstance(thing, type):
        return [get_type_hints(thing, localns=EXPORTED).get("return")]
    found = []
    for base in filter(is_ours, thing.__mro__):
        found += [hint for name, hint in inspect.get_annotations(base, eval_str=True).items() if name[0] != "_"]
        for name, member in list(vars(base).items()):
            member = member.func if isinstance(member, cached_property) else getattr(member, "fget", member)
            if name[0] != "_" and inspect.isfunction(member) and is_ours(member):
                found += handed_out_by(member)
    return found


def test_every_type_that_the_api_hands_out_is_exported():
    annotations = [each for thing in EXPORTED.values() for each in handed_out_by(thing)]
    annotations += [type(value) for name, value in vars(cs.load(CAPTURE)).items() if name[0] != "_"]
    annotations += [type(cs.load_model(file)) for file in CAPTURE.parent.glob("*.json")]
    handed_out = set(types_in(annotations))
    assert {cs.Results, cs.Concatenated, cs.Diffuse, cs.BenchErrors, cs.CaptureInfo, cs.Notice} <= handed_out
    assert sorted(f"{each.__module__}.{each.__name__}" for each in handed_out - set(EXPORTED.values())) == []


def test_the_names_of_version_0_1_are_still_there():
    classes = "Biconical Capture Classic Horn InputError InstrumentError Paths Tabulated"
    functions = "concatenate estimate export import_sweeps load load_model process reconstruct run"
    assert {*classes.split(), *functions.split()} <= set(cs.__all__)
    assert [name for name, thing in EXPORTED.items() if thing.__name__ != name] == []
