import pytest
from running import BOX

import swarmkit as sk


@pytest.fixture(params=["memory", "study"])
def new(request, tmp_path):
    def make(space=BOX, strategy="lshade", **options):
        options = {"max_evaluations": 200, "seed": 1} | options
        if request.param == "memory":
            return sk.Optimizer(space, strategy, **options)
        return sk.Study.create(tmp_path / f"{len(list(tmp_path.iterdir()))}.db", space, strategy, **options)

    return make
