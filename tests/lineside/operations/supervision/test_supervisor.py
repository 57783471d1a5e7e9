from lineside.operations.embedded.postgres import Postgres
from lineside.operations.supervision import supervisor


class DiesOnceItAnswers(Postgres):
    """No server listens in this home, so the setup after its start finds none."""

    launched = False

    def is_alive(self):
        return self.launched

    def answers(self):
        return True

    def _launch(self):
        self.launched = True


def test_a_database_that_dies_again_while_starting_does_not_end_the_supervisor(
    tmp_path, monkeypatch, caplog
):
    (tmp_path / "run").mkdir()
    monkeypatch.setattr(supervisor, "_RESTART_PAUSE_S", 0)
    supervisor._restart_if_stopped(DiesOnceItAnswers(tmp_path))
    assert "postgres stopped again" in caplog.text
