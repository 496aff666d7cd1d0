"""The test scores of a linear model and of gradient boosting on each split.

The linear model's penalty is chosen by cross-validation on the training rows.
"""

import json
import sys
import warnings

import numpy as np
from sklearn.ensemble import HistGradientBoostingClassifier, HistGradientBoostingRegressor
from sklearn.linear_model import LogisticRegressionCV, RidgeCV
from sklearn.metrics import roc_auc_score

warnings.simplefilter("ignore")
PENALTIES = np.logspace(-2, 2, 5)
# Without a penalty, a class of two rows makes boosting fail.
BOOSTING = {"l2_regularization": 1, "early_stopping": False}


def merit(task: str, kind: str, split: list) -> float:
    x, y, test_x, test_y = map(np.array, split)
    if task == "regress":
        regressor = RidgeCV(PENALTIES) if kind == "linear" else HistGradientBoostingRegressor(**BOOSTING)
        return regressor.fit(x, y).score(test_x, test_y)
    two = len(set(y)) == 2
    model = (
        LogisticRegressionCV(Cs=PENALTIES, cv=3, scoring="neg_log_loss" if two else "accuracy", max_iter=200)
        if kind == "linear"
        else HistGradientBoostingClassifier(**BOOSTING)
    ).fit(x, y)
    return roc_auc_score(test_y, model.decision_function(test_x)) if two else np.mean(model.predict(test_x) == test_y)


job = json.load(sys.stdin)
print(json.dumps([merit(job["task"], job["kind"], split) for split in job["splits"]]))
