"""A plain ReLU network on rows that blindgrad has encoded. Reads a request as JSON, and prints test accuracies as JSON."""

import json
import math
import sys
import warnings

import numpy as np
from sklearn.exceptions import ConvergenceWarning
from sklearn.neural_network import MLPClassifier

BATCH = 200
SMALL_ROWS = 1000


def matrix(file, columns):
    return np.fromfile(file).reshape(-1, columns).astype(np.float32)


def load(part):
    targets = matrix(part["targets"], request["outputs"])
    labels = targets[:, 0] > 0.5 if request["outputs"] == 1 else targets.argmax(axis=1)
    return matrix(part["features"], request["inputs"]), labels


def accuracy(seed, training, test):
    rows = len(training[1])
    batch = min(BATCH, rows)
    rate, steps = (0.01, 300) if rows < SMALL_ROWS else (0.003, 2000)
    epochs = math.ceil(steps / math.ceil(rows / batch))
    network = MLPClassifier(
        request["hidden"],
        batch_size=batch,
        learning_rate_init=rate,
        max_iter=epochs,
        n_iter_no_change=epochs,
        random_state=seed,
    )
    return {"rows": len(test[1]), "accuracy": network.fit(*training).score(*test)}


warnings.simplefilter("ignore", ConvergenceWarning)
request = json.load(sys.stdin)
splits = [(load(split["training"]), load(split["test"])) for split in request["splits"]]
json.dump([[accuracy(seed, *split) for split in splits] for seed in request["seeds"]], sys.stdout)
