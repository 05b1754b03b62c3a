"""Check that a released model still answers well: `python -m tools.released_model DATA_FOLDER [COMMIT]`.

That commit's code trains `gmm-gate` on `world-2020-train`, and scores it on `world-2020-test`. This checkout then opens
the same file and scores it again. It fails if the id has changed, or the energy score is over 2% worse.
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

FIRST_RELEASE = "d5e08783be96fef367550c97655142a068ca8cde"
MAX_ENERGY_RATIO = 1.02
ROOT = Path(__file__).parents[1]
TRAIN = "import geoloc, sys; geoloc.save(geoloc.train(geoloc.read_posts(sys.argv[1])), sys.argv[2])"
SCORE = """
import geoloc, json, sys
from geoloc.evaluation.summary import evaluate
model = geoloc.load(sys.argv[2])
print(json.dumps([geoloc.__file__, model.id, evaluate(model, geoloc.read_posts(sys.argv[1]))["energy_km"]]))
"""


def score(checkout: Path, tweets: Path, model: Path) -> tuple[str, float]:
    output = subprocess.check_output([sys.executable, "-c", SCORE, tweets, model], cwd=checkout)
    source, model_id, energy_km = json.loads(output)
    assert Path(source).resolve().is_relative_to(checkout.resolve()), f"{source} ran in place of {checkout}"
    return model_id, energy_km


def main(data_folder: str, commit: str = FIRST_RELEASE) -> None:
    training, test = (Path(data_folder).resolve() / f"world-2020-{part}.jsonl.gz" for part in ("train", "test"))
    with tempfile.TemporaryDirectory() as folder:
        release, model = Path(folder), Path(folder) / "released.model"
        archive = subprocess.check_output(["git", "archive", commit, "geoloc"], cwd=ROOT)
        subprocess.run(["tar", "x"], input=archive, cwd=release, check=True)
        subprocess.run([sys.executable, "-c", TRAIN, training, model], cwd=release, check=True)
        (id_then, then_km), (id_now, now_km) = score(release, test, model), score(ROOT, test, model)
    print(f"Released: {id_then}, {then_km:.1f} km. Now: {id_now}, {now_km:.1f} km ({now_km / then_km - 1:+.2%}).")
    sys.exit(id_now != id_then or now_km > MAX_ENERGY_RATIO * then_km)


if __name__ == "__main__":
    main(*sys.argv[1:])
