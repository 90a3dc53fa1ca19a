"""Models as files, through the public name."""

import json

import pytest

import chansounder as cs
from acquisition.formats.model_file import model_text
from tests.support.models import example_models

LEAST = {
    "model": "twin-cluster",
    "far_end_m": [3, 0, 0],
    "k_factor_db": 3,
    "cluster_count": 5,
    "cluster_delay_spread_s": 1e-8,
}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_models_come_back_as_any_editor_saves_them(tmp_path, encoding):
    for model in example_models():
        (tmp_path / "model.json").write_text(model_text(model), encoding=encoding, newline="\r\n")
        assert cs.load_model(str(tmp_path / "model.json")) == model


def test_keys_can_be_changed():
    assert cs.load_model(LEAST, far_end_m=(0, 6, 0)).paths(28e9).distance_m[0] == pytest.approx(6)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "not a model's JSON"),
        ("[1]", "not a model's JSON"),
        ("{}", "Choose from saleh-valenzuela, graph, twin-cluster"),
        (json.dumps(LEAST | {"model": "twincluster"}), "Did you mean 'twin-cluster'"),
        (json.dumps(LEAST | {"format": 2}), "Upgrade"),
        (json.dumps(LEAST | {"ray_cont": 2}), "Did you mean 'ray_count'"),
        (json.dumps(LEAST | {"cluster_delay_spread_s": 10}), "'cluster_delay_spread_s': it must be less"),
        (json.dumps(LEAST | {"k_factor_db": float("nan")}), "'k_factor_db': it must be a finite number"),
        (json.dumps(LEAST | {"far_end_m": [0, 0, 0]}), "between 1 cm and"),
        ('{"model": "graph", "far_end_m": [1, 0, 0], "bounce_gain_db": null}', "'scatterers' is missing"),
    ],
)
def test_bad_files_are_refused_with_the_cause(tmp_path, text, words):
    (tmp_path / "model.json").write_text(text, encoding="utf-8")
    with pytest.raises(cs.InputError, match=words):
        cs.load_model(tmp_path / "model.json")


def test_missing_file_is_refused(tmp_path):
    with pytest.raises(cs.InputError, match="cannot be read"):
        cs.load_model(tmp_path / "absent.json")
