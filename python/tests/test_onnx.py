import numpy as np
import onnxruntime
import pandas as pd
import pytest
from skl2onnx import to_onnx
from sklearn.calibration import CalibratedClassifierCV
from sklearn.ensemble import RandomForestClassifier
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.neural_network import MLPClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from blindgrad import BlindClassifier, BlindRegressor, export_onnx, import_onnx

pytestmark = pytest.mark.filterwarnings("ignore")


def run(model, feeds):
    return onnxruntime.InferenceSession(model).run(None, feeds)


def exported(estimator, X, dtype=np.float32):
    return to_onnx(estimator, X.to_numpy(dtype)[:1]).SerializeToString()


@pytest.mark.parametrize("classes", [2, 3])
@pytest.mark.parametrize("scaled", [False, True])
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_a_logistic_regression_predicts_as_its_source_does(iris, classes, scaled, dtype):
    rows = iris.tail(50 * classes)
    X, y = rows.drop(columns="species"), rows["species"]
    source = make_pipeline(*[StandardScaler()] * scaled, LogisticRegression(max_iter=1000)).fit(X.to_numpy(), y)
    for data, queries in [(None, X.to_numpy()), (rows, X)]:
        _, weights = import_onnx(exported(source, X, dtype), data=data)
        ours = BlindClassifier.from_weights(weights)
        assert (ours.predict(queries) == source.predict(X.to_numpy())).all()
        assert np.abs(ours.predict_proba(queries) - source.predict_proba(X.to_numpy())).max() < 1e-5
    _, _, probabilities = run(
        export_onnx(weights, matrix=True, probabilities=True), {"features": X.to_numpy(np.float32)}
    )
    assert np.abs(probabilities - source.predict_proba(X.to_numpy())).max() < 1e-4


def test_an_import_trains_on(iris):
    X, y = iris.drop(columns="species"), iris["species"]
    model, weights = import_onnx(exported(LogisticRegression(max_iter=1000).fit(X.to_numpy(), y), X), data=iris)
    start, later = (BlindClassifier(model=model, init=weights, steps=steps).fit(X, y) for steps in (0, 30))
    assert start.weights_["layers"] == weights["layers"] and start.score(X, y) > 0.95
    assert later.weights_["layers"] != weights["layers"] and later.score(X, y) > 0.8
    assert "softmax" not in later.weights_["schema"]["label"]


def test_a_linear_regression_predicts_as_its_source_does(iris):
    rows = iris.drop(columns="species")
    X, y = rows.drop(columns="petal_width"), rows["petal_width"]
    source = Ridge().fit(X.to_numpy(), y)
    _, weights = import_onnx(exported(source, X), data=rows)
    assert np.abs(BlindRegressor.from_weights(weights).predict(X) - source.predict(X.to_numpy())).max() < 1e-5


def test_what_cannot_be_trained_is_refused_by_name_with_a_way_out(iris):
    X, y = iris.drop(columns="species"), iris["species"]
    with pytest.raises(ValueError, match="TreeEnsembleClassifier cannot be trained.*Use `init`"):
        import_onnx(exported(RandomForestClassifier(2).fit(X.to_numpy(), y), X))
    relu = exported(MLPClassifier((7, 5), max_iter=5, random_state=0).fit(X.to_numpy(), y), X)
    with pytest.raises(ValueError, match="Relu cannot be trained.*--replace-activations"):
        import_onnx(relu)
    model, weights = import_onnx(relu, data=iris, replace_activations=True)
    assert "dense 7" in model and "dense 5" in model and weights["classes"] == sorted(set(y))


def test_an_export_takes_a_frames_own_types(penguins):
    rows = penguins.dropna()
    X = rows.drop(columns=["species", "sex"]).astype({"body_mass_g": int}).assign(male=rows["sex"] == "male")
    model = BlindClassifier().fit(X, rows["species"])
    feeds = {name: X[[name]].to_numpy() for name in X}
    assert [feeds[name].dtype for name in ("male", "year", "body_mass_g")] == [bool, np.int64, np.int64]
    labels, _, probabilities = run(model.to_onnx(), feeds)
    assert (labels == model.predict(X)).all() and np.abs(probabilities - model.predict_proba(X)).max() < 1e-4
    assert np.abs(model.predict_proba(X.assign(male=None)) - probabilities).max() > 0.01


def test_an_export_of_an_array_takes_one_matrix(iris):
    X, y = iris.iloc[:, :3].to_numpy(np.float32, copy=True), iris["petal_width"]
    X[::7, 1] = np.nan
    model = BlindRegressor().fit(X, y)
    [values] = run(model.to_onnx(), {"features": X})
    assert np.abs(values[:, 0] - model.predict(X)).max() < 1e-4


def test_booleans_are_ones_and_zeros_in_columns_and_labels(penguins):
    X = pd.get_dummies(penguins.dropna()[["bill_length_mm", "island", "sex"]])
    y = (penguins.dropna()["species"] == "Adelie").rename("adelie")
    source = LogisticRegression(max_iter=1000).fit(X.to_numpy(float), y)
    model, weights = import_onnx(exported(source, X), data=X.join(y))
    assert np.abs(BlindClassifier.from_weights(weights).predict_proba(X) - source.predict_proba(X)).max() < 1e-4
    assert (BlindClassifier(model=model, init=weights, steps=0).fit(X, y).predict(X) == source.predict(X)).all()
    own = BlindClassifier().fit(X, y)
    assert (own.predict_proba(X.astype(float)) == own.predict_proba(X)).all()


def test_a_calibration_is_not_dropped_in_silence(iris):
    X, y = iris.drop(columns="species"), iris["species"]
    source = CalibratedClassifierCV(LogisticRegression(max_iter=1000), ensemble=False).fit(X.to_numpy(), y)
    with pytest.raises(ValueError, match="changes what LinearClassifier gives"):
        import_onnx(exported(source, X))


def test_dates_as_integers_are_not_taken_for_days(iris):
    X = iris.iloc[:, :2].assign(seen=[20240101 + 100 * (i % 12) + i % 28 for i in range(len(iris))])
    model = BlindClassifier().fit(X, iris["species"])
    assert onnxruntime.InferenceSession(model.to_onnx()).get_inputs()[2].type == "tensor(double)"
    with pytest.raises(ValueError, match="days since 1970"):
        model.to_onnx(matrix=True)
