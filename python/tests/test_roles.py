import re
import shutil
import subprocess

import numpy as np
import pytest

import blindgrad

pytestmark = pytest.mark.filterwarnings("ignore:`security none`")


def samples_of(page):
    return re.findall(r"```python\n(.*?)```", page.read_text(), re.DOTALL)


def test_the_command_needs_no_node(project):
    assert shutil.which("node") is None
    done = subprocess.run(
        ["blindgrad", "plan", project / "examples/iris.mlp"], capture_output=True, text=True, check=True
    )
    assert "Predicted time" in done.stdout
    assert subprocess.run(["blindgrad", "plan", "nowhere.mlp"], capture_output=True, check=False).returncode == 2


def test_the_readme_trains_penguins_at_128_bits(project, monkeypatch):
    monkeypatch.chdir(project)
    [sample] = samples_of(project / "README.md")
    names = {}
    exec(sample, names)
    model = names["model"]
    assert model.outcome_["security_bits"] == 128
    assert model.outcome_["precision_bits"] > 12 and model.outcome_["largest_move"] > 30 * 2**-12
    assert model.score(names["X_test"], names["y_test"]) > 0.95


def test_the_manuals_samples(project, tmp_path, monkeypatch):
    """Where they would make keys, they get a small, insecure copy of the model."""
    shutil.copytree(project / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    draft = blindgrad.draft_model
    small = "crypto {\nsecurity none\nring 2^10\n}\n"
    monkeypatch.setattr(
        blindgrad,
        "draft_model",
        lambda **how: re.sub(r"(?m)^( *(dense|batch|steps)) \d+", r"\1 8", draft(**how)) + small,
    )
    names = {}
    for sample in samples_of(project / "docs/learning/python.md"):
        exec(sample, names)
    alone, joint = (np.array(names[name]["layers"][0]["weights"]) for name in ("weights", "joint_weights"))
    assert 0 < np.abs(alone - joint).max() < 2**-10
    assert names["scores"]["best"][0]["step"] > 0


def test_predicting_and_scoring_under_encryption(iris, small_model, tmp_path):
    keys = blindgrad.keygen(small_model, tmp_path / "keys", data=iris)
    rows, queries, run, answers, scores, weights = (
        tmp_path / name for name in ["rows", "queries", "run", "answers", "scores", "weights"]
    )
    assert blindgrad.encrypt(keys["public"], iris, rows)["security_bits"] is None
    blindgrad.encrypt(keys["public"], iris.drop(columns="species"), queries, unlabelled=True)
    blindgrad.train(keys["server"], rows, run, steps=2)
    assert blindgrad.train(keys["server"], rows, run)["resumed_from"] == 2
    blindgrad.extract(keys["server"], run, weights)
    blindgrad.predict(keys["server"], run, queries, answers)
    blindgrad.score(keys["server"], weights, rows, scores, pairs=True)

    model = blindgrad.BlindClassifier.from_weights(blindgrad.decrypt(keys["secret"], weights)["weights"])
    found = blindgrad.decrypt(keys["secret"], answers, probabilities=True)["predictions"]["probabilities"]
    assert np.abs(found - model.predict_proba(iris)).max() < 0.01
    [best] = blindgrad.decrypt_scores(keys["secret"], scores)["best"]
    assert best["test"]["accuracy"] == pytest.approx(model.score(iris, iris["species"]), abs=0.01)
    with pytest.raises(TypeError, match="cannot take a ndarray"):
        blindgrad.encrypt(keys["public"], iris.to_numpy(), rows)
