"""Trains neural networks on encrypted data. All the work is done by the compiler that this package brings along."""

from ._estimators import BlindClassifier, BlindRegressor
from ._models import Plan, draft_model, export_onnx, import_onnx, plan, summarize
from ._progress import BlindgradWarning
from ._roles import (
    assemble,
    audit,
    decrypt,
    decrypt_scores,
    encrypt,
    extract,
    invite,
    join,
    keygen,
    predict,
    score,
    train,
    unlock,
    work,
)

__all__ = [
    "BlindClassifier",
    "BlindRegressor",
    "BlindgradWarning",
    "Plan",
    "assemble",
    "audit",
    "decrypt",
    "decrypt_scores",
    "draft_model",
    "encrypt",
    "export_onnx",
    "extract",
    "import_onnx",
    "invite",
    "join",
    "keygen",
    "plan",
    "predict",
    "score",
    "summarize",
    "train",
    "unlock",
    "work",
]
