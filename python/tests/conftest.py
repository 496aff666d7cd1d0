from pathlib import Path

import pandas as pd
import pytest

PROJECT = Path(__file__).parents[2]


@pytest.fixture
def project():
    return PROJECT


@pytest.fixture
def penguins():
    return pd.read_csv(PROJECT / "examples/data/penguins.csv")


@pytest.fixture
def iris():
    return pd.read_csv(PROJECT / "examples/data/iris.csv")


@pytest.fixture
def small_model():
    """Trains under encryption in seconds, and protects nothing."""
    return """model small {
  input auto
  dense 6
  output auto
}
data {
  label "species"
}
train {
  batch 16
  steps 6
  rate 0.005
}
crypto {
  security none
  ring 2^10
}
"""
