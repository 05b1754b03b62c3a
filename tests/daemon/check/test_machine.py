import socket

from geolocd.check.machine import check_machine
from geolocd.settings import load_settings


def test_every_fault_of_the_machine_is_found_in_one_run(tmp_path):
    (tmp_path / "file").write_text("neither a model, a region nor a folder")
    with socket.create_server(("127.0.0.1", 0)) as taken:
        variables = {
            "GEOLOC_MODEL__INITIAL": str(tmp_path / "file"),
            "GEOLOC_OUTPUT__REGIONS__HOME": str(tmp_path / "file"),
            "GEOLOC_STATE_DIR": str(tmp_path / "file" / "state"),
            "GEOLOC_HTTP__PORT": str(taken.getsockname()[1]),
        }
        verdicts = {each.subject: each.verdict for each in check_machine(load_settings(None, variables))}
    assert verdicts == {"settings": "ok", "model": "problem", "regions": "problem", "state": "problem", "http": "note"}
