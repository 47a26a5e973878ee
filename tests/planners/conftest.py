import pytest

import imagegen
from imagegen import Exit


@pytest.fixture
def burn(folder):
    """Runs a job, and checks its exit code, the data sheets' rules, and that a refusal is clean."""

    def run(document, rig, exits=Exit.DONE, job=imagegen.burn, **options):
        before = len(rig.world.writes)
        if "bank" not in options:
            options["bksel"] = rig.bksel
        result = job(folder.plan(document), rig, **options)
        assert (result.exit, rig.world.breaches) == (exits, []), result.problems
        if exits not in (Exit.DONE, Exit.FAILED, Exit.CUT_SHORT):
            assert len(rig.world.writes) == before
        return result

    return run
