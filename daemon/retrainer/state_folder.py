"""Claims the state folder for one retrainer, and for one input topic."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from geoloc.errors import InputError

from ..settings import Settings
from ..settings.state_lock import WAIT_S, locked
from .store import Store


@contextmanager
def claim(folder: Path, wait_s: float = WAIT_S) -> Iterator[Path]:
    """Lock the folder, and give the path of its store. The kernel frees the lock however this process ends."""
    remedy = "Give this one its own state_dir, or run it with --role locator."
    with locked(folder / "lock", f"Another daemon is using the state folder {folder}. {remedy}", wait_s):
        yield folder / "store.sqlite"


def what_is_held(settings: Settings) -> str:
    """For the log, so that nobody keeps people's tweets without knowing."""
    text, switches = f"The state folder {settings.state_dir} keeps geotagged tweets for training", []
    if settings.model.uses_profiles:
        text += ", and tweets of people who did not geotag but whose profile names a town"
        switches.append("model.learn_from_profiles to false")
    if settings.reach_back_ms:
        text += f"; one tweet a user may stay for {settings.reach_back_ms / 86_400_000:g} days past its window"
        switches.append("schedule.reach_back to 0s")
    return f"{text}. To keep less, set {' or '.join(switches)}." if switches else f"{text}."


def open_store(path: Path, topic: str) -> Store:
    store = Store(path)
    try:
        if (built_from := store.fact("topic")) is None:
            store.set_fact("topic", topic)
        elif built_from != topic:
            raise InputError(
                f"The state folder {path.parent} was built from the topic {built_from}, not {topic}. "
                "Give this daemon its own state_dir, or remove the folder."
            )
    except BaseException:
        store.close()
        raise
    return store
