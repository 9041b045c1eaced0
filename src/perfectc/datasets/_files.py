"""Reads the shipped files."""

from importlib import resources

import pandas as pd


def read(name: str) -> pd.DataFrame:
    with (
        resources.files("perfectc.datasets").joinpath(f"{name}.csv").open(encoding="utf-8") as file
    ):
        return pd.read_csv(file)
