"""Work is never lost, and no output replaces an input."""

import errno
import os
import re
import signal
import tempfile
from pathlib import Path

import pytest

import netcompress as nc
from support import TRIANGLE, network

SMALLEST = network("A B 5.75, B C 3.25")


@pytest.fixture
def full_disk(monkeypatch, tmp_path):
    """Make finished files fail to take their place in some folders, which passes the check before the search."""
    (spare := tmp_path / "spare").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(spare))
    monkeypatch.setenv("HOME", str(spare))

    def fill(folder):
        def failing(source, target, replace=os.replace):
            if Path(target).resolve().is_relative_to((tmp_path / folder).resolve()):
                raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
            replace(source, target)

        monkeypatch.setattr(os, "replace", failing)

    return fill


def saved(ran):
    return dict(re.findall(r"Saved (\S+) in another place: (.+)", ran.err))


@pytest.mark.parametrize(
    ("line", "names"),
    [
        ("compress in.csv -o full/out.xlsx", {"result.csv"}),
        ("compress in.csv --statements full/all --certificate full/p.json", {"result.csv", "all", "p.json"}),
        ("optimize in.csv --objective gross -o full/out.csv", {"result.csv"}),
    ],
)
def test_a_failed_write_keeps_the_summary_and_the_network(cli, file, full_disk, line, names):
    file(TRIANGLE), full_disk("full")
    ran = cli(line)
    assert (ran.status, "No space left" in ran.err, "9.00" in ran.out, set(saved(ran))) == (2, True, True, names)
    assert all(map(os.path.exists, saved(ran).values()))
    assert nc.read_obligations(saved(ran)["result.csv"]) == SMALLEST


def test_one_failed_output_does_not_stop_the_others(cli, file, full_disk):
    file(TRIANGLE), full_disk("full")
    ran = cli("compress in.csv -o out.csv --certificate full/proof.json --statements statements")
    assert (ran.status, list(saved(ran)), len(os.listdir("statements"))) == (2, ["proof.json"], 3)
    assert cli("verify in.csv out.csv --certificate", saved(ran)["proof.json"]).status == 0


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_after_the_search_waits_for_the_files(cli, file, monkeypatch, number):
    signals = [number]

    def signalling(descriptor):
        if signals:
            os.kill(os.getpid(), signals.pop())

    file(TRIANGLE), monkeypatch.setattr(os, "fsync", signalling)
    ran = cli("compress in.csv -o out.csv --statements statements")
    assert (ran.status, signals, "9.00" in ran.out, len(os.listdir("statements"))) == (0, [], True, 3)
    assert nc.read_obligations("out.csv") == SMALLEST


def test_when_no_disk_takes_the_result_it_is_printed(cli, file, full_disk):
    file(TRIANGLE), full_disk(".")
    ran = cli("compress in.csv -o out.csv")
    assert (ran.status, "9.00" in ran.out, os.listdir("spare")) == (2, True, [])
    assert nc.read_obligations(file(ran.err.partition("as CSV.\n")[2], "printed.csv")) == SMALLEST


@pytest.mark.parametrize(
    "flags", ["-o in.csv/out.csv", "-o out --statements out", "--statements in.csv", f"-o {'x' * 300}.csv", "-o loop"]
)
def test_an_output_with_nowhere_to_go_is_refused_before_the_search(cli, file, monkeypatch, flags):
    file(TRIANGLE), os.symlink("loop", "loop")
    monkeypatch.setattr("netcompress.cli.commands.compress.compress_ledger", lambda *_, **__: pytest.fail("searched"))
    ran = cli(f"compress in.csv {flags}")
    assert (ran.status, "Choose another name" in ran.err) == (2, True)


def test_a_disk_that_is_already_full_is_noticed_before_the_search(cli, file, monkeypatch):
    def no_space(**_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    file(TRIANGLE), monkeypatch.setattr(tempfile, "TemporaryFile", no_space)
    ran = cli("compress in.csv -o out.csv")
    assert (ran.status, ran.out, "out.csv cannot be written: No space left" in ran.err) == (2, "", True)


def test_the_file_behind_standard_input_is_an_input(cli, file, monkeypatch):
    with file(TRIANGLE).open() as stream:
        monkeypatch.setattr("sys.stdin", stream)
        ran = cli("compress - -o in.csv")
    assert (ran.status, ran.out, Path("in.csv").read_text()) == (2, "", TRIANGLE)


@pytest.mark.parametrize("flags", ["--certificate s/instance.json", "-o s/banks.csv", "-o s/../s/obligations.csv"])
def test_every_file_of_an_instance_is_an_input(cli, flags):
    cli("generate ring --parties 3 -o s")
    ran = cli(f"compress s {flags}")
    assert (ran.status, ran.out, "is an input" in ran.err) == (2, "", True)


@pytest.mark.parametrize("name", ["in.csv", "limits.csv", "cash.csv"])
@pytest.mark.parametrize(
    "write",
    [
        lambda proposal, path: proposal.allocation.write(path),
        lambda proposal, path: proposal.write_payments(path),
        lambda proposal, path: nc.write_obligations(proposal.results[""].network, path),
        lambda proposal, path: nc.write_certificate(path, {}),
    ],
)
def test_python_replaces_no_file_that_it_has_read(file, tmp_path, write, name):
    ledger = nc.read_ledger(file(TRIANGLE), limits=file("kind,debtor,creditor\nlock,A,B\n", "limits.csv"))
    proposal = nc.compress_ledger(ledger, nc.read_cash(file("party,amount\nA,1\n", "cash.csv"), ledger))
    content = (tmp_path / name).read_bytes()
    with pytest.raises(nc.InputError, match="is an input"):
        write(proposal, tmp_path / name)
    assert (tmp_path / name).read_bytes() == content


def test_a_script_may_read_its_own_result_and_write_it_again(tmp_path):
    for each in (network("A B 1"), network("A B 2")):
        nc.write_obligations(each, tmp_path / "result.csv")
        assert nc.read_obligations(tmp_path / "result.csv") == each
