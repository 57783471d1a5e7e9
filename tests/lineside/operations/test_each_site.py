import multiprocessing
import os
import signal
import threading
import time

import pytest
from django.core.management import call_command

from journal.append import append
from journal.errors import InputError
from journal.seals import seal_all
from lineside.operations import each_site
from lineside.operations.each_site import for_each_site
from lineside.operations.embedded.server import ServiceError
from tests.support.events import event

pytestmark = pytest.mark.django_db(transaction=True)


@pytest.fixture
def sites(site, other_site, monkeypatch):
    monkeypatch.setattr(each_site, "FEWEST_EVENTS_TO_SHARE", 0)
    monkeypatch.setattr(each_site, "usable_cores", lambda: 2)
    append(site, [event("note", "hut")])
    append(other_site, [event("note", "mast"), event("note", "gate")])
    yield [site, other_site]
    assert not multiprocessing.active_children()


@pytest.fixture
def ctrl_c():
    """Tests that were started in the background inherit an ignored SIGINT."""
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, inherited)


def identify(site, progress):
    return site.code, os.getpid()


def refuse_or_hang(site, progress):
    if site.code == "lipa":
        raise InputError("no good")
    threading.Event().wait()


def interrupt_and_hang(site, progress):
    # Again and again, as Python drops an interrupt that lands in a callback of the collector.
    while site.code == "lipa":
        os.kill(os.getppid(), signal.SIGINT)
        time.sleep(10)
    threading.Event().wait()


def die(site, progress):
    os.kill(os.getpid(), signal.SIGKILL)


def test_other_processes_do_the_work_and_results_keep_the_order_of_the_sites(sites):
    codes, workers = zip(*for_each_site(identify, sites, "Working"), strict=True)
    assert list(codes) == [site.code for site in sites]
    assert os.getpid() not in workers


def test_rebuild_and_verify_cover_every_site(sites, capsys, settings, tmp_path):
    settings.LINESIDE_SEAL_FOLDER = tmp_path
    call_command("rebuild")
    seal_all()
    call_command("verify")
    assert [site.elements.count() for site in sites] == [1, 2]
    assert capsys.readouterr().out.count(": intact") == 2


@pytest.mark.parametrize(
    ("work", "error"),
    [(refuse_or_hang, InputError), (interrupt_and_hang, KeyboardInterrupt), (die, ServiceError)],
)
def test_an_error_or_ctrl_c_stops_every_process(sites, ctrl_c, work, error):
    with pytest.raises(error):
        for_each_site(work, sites, "Working")
