import pytest

from mer_core.workspace.datasets import freeze_dataset
from mer_core.workspace.importing import import_path


@pytest.fixture
def dataset(workspace, music):
    """The name of a dataset that holds all of `music`."""
    return freeze_dataset(workspace, "tones", import_path(workspace, music).labels).name
