"""A linear model's test score on each split. Its penalty is chosen by cross-validation on the training rows."""
import json
import sys
import warnings

import numpy as np
from sklearn.linear_model import LogisticRegressionCV, RidgeCV
from sklearn.metrics import roc_auc_score

warnings.simplefilter("ignore")
PENALTIES = np.logspace(-2, 2, 5)


def merit(task, x, y, test_x, test_y):
    if task == "regress":
        return RidgeCV(PENALTIES).fit(x, y).score(test_x, test_y)
    model = LogisticRegressionCV(Cs=PENALTIES, cv=3, scoring="neg_log_loss", max_iter=200).fit(x, y)
    if len(model.classes_) == 2:
        return roc_auc_score(test_y, model.decision_function(test_x))
    return np.mean(model.predict(test_x) == test_y)


job = json.load(sys.stdin)
print(json.dumps([merit(job["task"], *map(np.array, split)) for split in job["splits"]]))
