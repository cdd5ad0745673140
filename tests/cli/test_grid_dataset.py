from mer_core.quadrants import Rating
from mer_core.workspace.datasets import freeze_dataset
from mer_core.workspace.importing import import_path


def test_ratings_become_the_squares_of_the_grid(mer, workspace, music):
    labels = import_path(workspace, music).labels
    places = [(0.9, 0.9)] * 6 + [(0.0, -0.5)] * 5 + [(-0.9, 0.0)]
    ratings = {key: Rating(*place) for key, place in zip(labels, places, strict=True)}
    freeze_dataset(workspace, "rated", labels, ratings=ratings)
    freeze_dataset(workspace, "unrated", labels)

    assert mer("dataset grid rated nine --json").json["classes"] == {
        "neutral, low arousal": 5,
        "positive, high arousal": 6,
    }
    assert "3 by 3 grid" in mer("dataset show nine").out
    refused = mer("dataset grid unrated none")
    assert (refused.code, "no valence and arousal" in refused.err) == (1, True)
