"""Estimators for scikit-learn. `fit` plays every role in one place, so it hides nothing from this process."""

import copy
import json
import numbers
import os
from typing import Any, ClassVar, Literal, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from sklearn.base import BaseEstimator, ClassifierMixin, RegressorMixin
from sklearn.utils import check_array, check_consistent_length, check_random_state, column_or_1d
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data
from typing_extensions import Self

from ._bridge import call, snake_keys
from ._models import Path, Plan, Task, Weights, draft_model, export_onnx, model_of, plan
from ._tables import categorical_in, names_of, onnx_types_in

Estimator = TypeVar("Estimator", bound="_BlindEstimator")
CALLS = {"simulate": "simulate", "encrypted": "run"}


def _loaded(weights: Weights | Path) -> Weights:
    if isinstance(weights, dict):
        return copy.deepcopy(weights)
    with open(weights, encoding="utf-8") as file:
        return dict(json.load(file))


def _free_name(wanted: str, taken: list[str]) -> str:
    return _free_name(f"{wanted}_", taken) if wanted.casefold() in map(str.casefold, taken) else wanted


class _BlindEstimator(BaseEstimator):
    _task: ClassVar[Task]

    def __init__(
        self,
        *,
        mode: Literal["simulate", "encrypted"] = "simulate",
        minutes: float = 5.0,
        model: Path | None = None,
        init: Weights | Path | None = None,
        steps: int | None = None,
        random_state: int | np.random.RandomState | None = None,
        progress: bool = True,
    ) -> None:
        self.mode = mode
        self.minutes = minutes
        self.model = model
        self.init = init
        self.steps = steps
        self.random_state = random_state
        self.progress = progress

    @classmethod
    def from_weights(cls, weights: Weights | Path) -> Self:
        """An estimator that predicts with decrypted or imported weights. Its classes are strings."""
        estimator, loaded = cls(), _loaded(weights)
        if loaded.get("schema", {}).get("task") != cls._task:
            raise ValueError(f"These are not the weights of a model with `task {cls._task}`. Use the other estimator.")
        estimator.weights_ = loaded
        if cls._task == "classify":
            estimator.classes_ = np.array(loaded["classes"], dtype=object)
        return estimator

    def _frame(self, X: Any, reset: bool) -> pd.DataFrame:
        """The rows under the names that the weights know."""
        if not isinstance(X, pd.DataFrame) and hasattr(X, "to_pandas"):
            X = X.to_pandas()
        is_frame = isinstance(X, pd.DataFrame)
        rows = X if is_frame else check_array(X, dtype=None, ensure_all_finite=False, estimator=self)
        if reset or hasattr(self, "n_features_in_"):
            validate_data(self, rows, skip_check_array=True, reset=reset)
        frame = pd.DataFrame(rows).infer_objects()
        if reset:
            self._columns = (
                names_of(frame) if hasattr(self, "feature_names_in_") else [f"x{i}" for i in range(frame.shape[1])]
            )
        # Weights from elsewhere find a frame's columns by name, and an array's by position.
        names = getattr(self, "_columns", None) or (names_of(frame) if is_frame else self._features)
        if len(names) != frame.shape[1]:
            raise ValueError(f"X has {frame.shape[1]} features, but the weights read {len(names)}.")
        return frame.set_axis(names, axis="columns").reset_index(drop=True)

    @property
    def _features(self) -> list[str]:
        return [feature["name"] for feature in self.weights_["schema"]["features"]]

    def _train(
        self, frame: pd.DataFrame, labels: dict[str, Any], init: Weights | None, classes: list[str] | None = None
    ) -> Weights:
        if self.mode not in CALLS:
            raise ValueError(f'There is no mode {self.mode!r}. Give "simulate" or "encrypted".')
        if init is not None and self.model is None:
            raise ValueError("`init` needs the `model` that it has the weights of. `import_onnx` gives both.")
        check_consistent_length(frame, *labels.values())
        if len(frame) < 2:
            raise ValueError(f"Training needs two rows or more, and X has {len(frame)} sample(s).")
        table = pd.concat([frame, pd.DataFrame(labels)], axis="columns")
        # The columns of an array have no names to tell an id by.
        codes = categorical_in(frame)
        keep = None if hasattr(self, "feature_names_in_") else [name for name in self._columns if name not in codes]
        model = self.model or draft_model(
            table, label=list(labels), task=self._task, keep=keep, minutes=self.minutes, progress=self.progress
        )
        subject = model_of(
            model, seed=self._seed(), steps=self.steps, labels=list(labels), task=self._task, classes=classes
        )
        outcome = snake_keys(
            call(CALLS[self.mode], subject, data=table, steps=self.steps, init=init, progress=self.progress)
        )
        weights: Weights = outcome.pop("weights")
        self.model_, self.outcome_ = os.fspath(model), outcome
        self._onnx_types = onnx_types_in(frame)
        return weights

    def _seed(self) -> int | None:
        if self.random_state is None or isinstance(self.random_state, numbers.Integral):
            return None if self.random_state is None else int(self.random_state)
        return int(check_random_state(self.random_state).randint(2**31))

    def _predictions(self, X: Any, probabilities: bool = False) -> Any:
        check_is_fitted(self)
        frame = self._frame(X, reset=False)
        return call("predictInTheClear", self.weights_, data=frame, probabilities=probabilities, progress=self.progress)

    def plan(self) -> Plan:
        """What training the fitted model costs under encryption. A notebook shows it with drawings."""
        check_is_fitted(self, "model_")
        return plan(self.model_, schema=self.weights_["schema"], steps=self.steps)

    def to_onnx(self, output: Path | None = None, *, matrix: bool | None = None) -> bytes:
        """An ONNX model with an input for each of a frame's columns, or for an array one matrix of float32."""
        check_is_fitted(self)
        if matrix is None:
            matrix = hasattr(self, "n_features_in_") and not hasattr(self, "feature_names_in_")
        types = {} if matrix else getattr(self, "_onnx_types", {})
        plain = [each["name"] for each in self.weights_["schema"]["features"] if "notation" not in each]
        integer, boolean = ([name for name in types.get(kind, []) if name in plain] for kind in ("integer", "boolean"))
        return export_onnx(
            self.weights_,
            output,
            matrix=matrix,
            integer=integer,
            boolean=boolean,
            probabilities=self._task == "classify",
        )

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "weights_")

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        tags.target_tags.multi_output = self._task == "regress"
        return tags


def _label_names(y: Any, count: int, taken: list[str], init: Weights | None) -> list[str]:
    if init is not None:
        schema = init["schema"]
        stored = [each["name"] for each in schema.get("targets") or [schema["label"]]]
        is_reordered = isinstance(y, pd.DataFrame) and names_of(y) != stored and set(names_of(y)) == set(stored)
        if len(stored) != count or is_reordered:
            raise ValueError(f"`init` predicts {stored}. Give y those columns, in that order.")
        return stored
    given = list(y.columns) if isinstance(y, pd.DataFrame) else [getattr(y, "name", None)] * count
    names: list[str] = []
    for i, name in enumerate(given):
        usual = "target" if count == 1 else f"target{i}"
        names.append(_free_name(name if isinstance(name, str) and name.strip() else usual, taken + names))
    return names


def _require_labels(y: Any, estimator: BaseEstimator) -> None:
    if y is None:
        raise ValueError(f"{type(estimator).__name__} requires y to be passed, but the target y is None.")


def _places(names: list[str], classes: NDArray[Any]) -> list[int]:
    """Of each name among the classes. ONNX has True and 1.0 as 1."""
    known = {str(each): i for i, each in enumerate(classes)}
    if classes.dtype.kind in "bf":
        known |= {str(int(each)): i for i, each in enumerate(classes)}
    places = [known.get(name, -1) for name in names]
    if sorted(places) != list(range(len(classes))):
        raise ValueError(f"`init` has the classes {names}, and y has {classes.tolist()}. Give rows of the same.")
    return places


def _with_classes(weights: Weights, names: list[str]) -> Weights:
    weights["classes"] = weights["schema"]["label"]["classes"] = names
    return weights


class BlindClassifier(ClassifierMixin, _BlindEstimator):
    """A network that tells classes apart, and that can be trained on encrypted rows.

    Parameters
    ----------
    mode : "simulate" rehearses in the clear, with the noise of encryption, in seconds. "encrypted" does the real thing.
    minutes : The time that encrypted training may take. The network and its steps are sized for it, in either mode.
    model : The text or path of a model file, in place of the one that is drafted from the rows.
    init : Weights of that model to start from.
    steps : In place of the model's. Its schedule is stretched to them.
    random_state : Seeds the first weights and the order of the rows, and never the keys. None keeps the model's seed.
    progress : Shows a bar for whatever takes over two seconds.

    Attributes
    ----------
    model_ : The model file that was trained.
    weights_ : The weights file, as a dictionary.
    outcome_ : The figures of the training, such as its `security_bits` and `precision_bits`.
    """

    _task = "classify"

    def fit(self, X: Any, y: Any) -> "BlindClassifier":
        _require_labels(y, self)
        frame, values = self._frame(X, reset=True), column_or_1d(y, warn=True)
        if pd.isna(values).any():
            raise ValueError("Input y contains NaN or None. Leave out the rows that have no label.")
        if values.dtype == object:
            values = np.asarray(pd.Series(values).infer_objects())
        check_classification_targets(values)
        classes, codes = np.unique(values, return_inverse=True)
        if len(classes) < 2:
            raise ValueError(f"y has {len(classes)} class(es), and a classifier needs more than one class.")
        # The compiler is given each class's position, since it would take "Red" and "red" for one.
        names, positions = [str(each) for each in classes], [str(i) for i in range(len(classes))]
        init = None if self.init is None else _loaded(self.init)
        if init is not None:
            _with_classes(init, [positions[i] for i in _places(init.get("classes") or [], classes)])
        [label] = _label_names(y, 1, self._columns, init)
        weights = self._train(frame, {label: codes}, init, names)
        self.classes_ = classes
        self.weights_ = _with_classes(weights, [names[int(position)] for position in weights["classes"]])
        return self

    def _order(self) -> list[int]:
        """For each of `classes_`, its place in the weights."""
        return [self.weights_["classes"].index(str(each)) for each in self.classes_]

    def predict(self, X: Any) -> NDArray[Any]:
        labels = self._predictions(X)["labels"]
        if None in labels:
            raise OverflowError(
                f"The scores of row {labels.index(None)} are not finite. Check that its numbers are in range."
            )
        positions = {str(each): i for i, each in enumerate(self.classes_)}
        return np.asarray(self.classes_[[positions[label] for label in labels]])

    def predict_proba(self, X: Any) -> NDArray[np.float64]:
        return np.array(self._predictions(X, probabilities=True)["probabilities"], dtype=float)[:, self._order()]


class BlindRegressor(RegressorMixin, _BlindEstimator):
    """A network that predicts one or more quantities. Its parameters and attributes are those of BlindClassifier."""

    _task = "regress"

    def fit(self, X: Any, y: Any) -> "BlindRegressor":
        _require_labels(y, self)
        frame = self._frame(X, reset=True)
        values = check_array(y, ensure_2d=False, dtype=float, input_name="y", estimator=self)
        columns = values.reshape(len(values), -1).T
        init = None if self.init is None else _loaded(self.init)
        labels = dict(zip(_label_names(y, len(columns), self._columns, init), columns, strict=True))
        self.weights_ = self._train(frame, labels, init)
        self._flat = values.ndim == 1
        return self

    def predict(self, X: Any) -> NDArray[np.float64]:
        values = np.array(self._predictions(X)["values"], dtype=float)
        return values[:, 0] if getattr(self, "_flat", values.shape[1] == 1) else values
