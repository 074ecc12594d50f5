"""Faults of brokers, agents and links, on loopback: the run goes on, or the true cause is named."""

import asyncio
import contextlib
import importlib
import socket
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import msgpack
import numpy as np
import pytest
import zmq
from support import ROOT, wait_for

from broker import client, link, sockets
from broker.keys import keys_for_one_run
from broker.launcher import Launcher
from broker.local import LocalTransport
from broker.protocol import MAX_MESSAGE_BYTES, ProtocolError, RunError, decode, encode
from broker.remote import RemoteTransport
from broker.router import Router

SETUP = {"type": "setup"}


def stand_in(brief):
    return lambda request: {"by": "rule"}


def has_faults(transport):
    return any(record.restarts or record.replaced for record in transport.records.values())


@contextlib.contextmanager
def connected(agent, briefs, patience=10, via=lambda endpoint: endpoint):
    """A broker's transport with keys, and the future of a thread that serves all its names."""
    broker_keys, agent_keys = keys_for_one_run()
    router = Router("tcp://127.0.0.1:*", broker_keys, len(briefs))
    transport = RemoteTransport(router, stand_in, patience)
    with ThreadPoolExecutor() as pool, contextlib.closing(transport):
        serving = pool.submit(client.serve, via(router.endpoint), list(briefs), lambda: agent, agent_keys)
        transport.open(briefs)
        yield transport, serving


@contextlib.contextmanager
def connected_to_bare(converse, names, patience=10):
    """The same for an agent that is only `converse(socket)`."""
    router = Router("tcp://127.0.0.1:*", None)
    transport = RemoteTransport(router, stand_in, patience)
    with zmq.Context() as context, context.socket(zmq.DEALER) as dealer:
        dealer.linger, dealer.rcvtimeo = 0, 30_000
        dealer.connect(router.endpoint)
        with ThreadPoolExecutor() as pool, contextlib.closing(transport):
            conversation = pool.submit(converse, dealer)
            transport.open(dict.fromkeys(names, SETUP))
            yield transport, conversation


def hello(dealer, name, lease=None):
    dealer.send(encode({"type": "hello", "protocol": 1, "agent": name, "lease": lease}))


def hear(dealer):
    while (message := decode(dealer.recv()))["type"] == "ping":
        pass
    return message


def reply(dealer, lease, request, **fields):
    dealer.send(encode({"type": "reply", "lease": lease, "id": request["id"], **fields}))


def join(dealer, name):
    hello(dealer, name)
    setup = hear(dealer)
    reply(dealer, setup["lease"], setup)
    return setup["lease"]


@pytest.mark.slow
def test_kills_and_freezes_leave_no_hang_lost_schedule_stray_or_wrong_blame(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    faults = importlib.import_module("faults")
    frozen_broker = [faults.Fault("broker", "freeze", 0.3, lasts=12)]
    frozen_orphan = [faults.Fault("agent", "freeze", 0, lasts=90), faults.Fault("broker", "kill", 0.5, overlaps=True)]
    plans = [
        faults.Plan(1, frozen_broker),
        faults.Plan(2, frozen_broker, "paper", by_hand=True),
        faults.Plan(3, [*frozen_orphan, faults.Fault("agent", "kill", 0)], "paper"),
    ]
    for plan, outcome in zip(plans, faults.play_all(plans, len(plans)), strict=True):
        assert (outcome.struck, outcome.findings) == (plan.faults, []), outcome.said


def test_a_state_over_the_limit_is_left_out_with_one_warning(caplog):
    def agent(request):
        return {"state": {"table": bytes(MAX_MESSAGE_BYTES)}} if request["type"] == "save" else {"by": "agent"}

    with connected(agent, {"a": SETUP}) as (transport, _):
        assert not any("state" in transport.ask({"a": {"type": "save"}})["a"] for _ in range(2))
        assert transport.ask({"a": {"type": "act"}})["a"]["by"] == "agent"
    assert caplog.text.count("agent a to 'save' is over the limit of 64 MiB") == 1 and not has_faults(transport)


def test_a_reply_of_just_the_limit_arrives_and_a_larger_one_ends_its_agent():
    leases = []

    def agent(request):
        if request["type"] == "setup":
            leases.append(request["lease"])
            return {}
        envelope = len(encode({"type": "reply", "id": request["id"], "lease": leases[0], "plan": bytes(2**16)})) - 2**16
        return {"plan": bytes(MAX_MESSAGE_BYTES - envelope + request["excess"])}

    with connected(agent, {"a": SETUP}, patience=2) as (transport, serving):
        assert "plan" in transport.ask({"a": {"type": "act", "excess": 0}})["a"]
        assert transport.ask({"a": {"type": "act", "excess": 1}})["a"] == {"by": "rule"}
    with pytest.raises(RunError, match=r"agent a to 'act' has 64\.0 MiB, which is over the limit"):
        serving.result()


def test_an_agent_that_reconnects_without_answering_is_told_why_it_loses_its_name(caplog):
    def converse(dealer):
        lease = join(dealer, "a")
        message = hear(dealer)
        with dealer.get_monitor_socket(zmq.EVENT_HANDSHAKE_SUCCEEDED) as reconnections:
            while message["type"] == "save":
                reply(dealer, lease, message, state={"table": bytes(MAX_MESSAGE_BYTES)})
                assert reconnections.poll(30_000) and reconnections.recv_multipart()
                hello(dealer, "a", lease)
                message = hear(dealer)
            dealer.disable_monitor()
        return message

    with connected_to_bare(converse, ["a"]) as (transport, conversation):
        assert transport.ask({"a": {"type": "save"}}) == {"a": {"by": "rule"}}
    assert conversation.result()["final"] and "64 MiB" in conversation.result()["reason"]
    assert "lost its connection 3 times over one 'save'" in caplog.text


def test_hellos_on_one_connection_gain_no_time(caplog):
    def converse(dealer):
        lease = join(dealer, "a")
        while hear(dealer)["type"] == "act":
            time.sleep(0.05)
            hello(dealer, "a", lease)

    with connected_to_bare(converse, ["a"], patience=0.2) as (transport, _):
        assert transport.ask({"a": {"type": "act"}}) == {"a": {"by": "rule"}}
    assert "'act' had no reply in 0.6 s" in caplog.text


def test_a_setup_may_take_longer_to_arrive_than_a_silence_may_last(monkeypatch):
    monkeypatch.setattr(sockets, "SILENCE_SECONDS", 2)

    def carry(source, target):  # at 100 kB a second
        with contextlib.suppress(OSError):
            while data := source.recv(5000):
                target.sendall(data)
                time.sleep(len(data) / 100_000)

    def relay(port):
        with server.accept()[0] as near, socket.create_connection(("127.0.0.1", port)) as far:
            threading.Thread(target=carry, args=(near, far), daemon=True).start()
            carry(far, near)

    def slow_link(endpoint):
        threading.Thread(target=relay, args=[int(endpoint.rpartition(":")[2])], daemon=True).start()
        return f"tcp://127.0.0.1:{server.getsockname()[1]}"

    briefs = {"a": SETUP | {"options": bytes(450_000)}}
    with (
        socket.create_server(("127.0.0.1", 0)) as server,
        connected(lambda request: {"by": "agent"}, briefs, via=slow_link) as (transport, _),
    ):
        assert transport.ask({"a": {"type": "act"}})["a"]["by"] == "agent"


def test_a_busy_connection_is_pinged_once_however_many_names_it_holds():
    names = [str(number) for number in range(60)]

    def converse(dealer):
        leases = {name: join(dealer, name) for name in names}
        requests = [hear(dealer) for _ in names]
        first, second = decode(dealer.recv()), decode(dealer.recv())
        for request in requests:
            reply(dealer, leases[request["agent"]], request)
        pings = 0
        while decode(dealer.recv())["type"] == "ping":
            pings += 1
        return first["type"], second["type"], pings < len(names) / 2

    with connected_to_bare(converse, names) as (transport, conversation):
        transport.ask(dict.fromkeys(names, {"type": "act"}))
    assert conversation.result() == ("ping", "ping", True) and not has_faults(transport)


@pytest.mark.parametrize(("names", "seconds"), [(30, 0.1), (3000, 0)])
def test_names_that_share_a_connection_are_not_late_for_waiting_their_turn(names, seconds):
    def agent(request):
        time.sleep(seconds if request["type"] == "act" else 0)
        return {"by": "agent"}

    briefs = dict.fromkeys(map(str, range(names)), SETUP)
    with connected(agent, briefs, patience=0.6) as (transport, _):
        answers = transport.ask(dict.fromkeys(briefs, {"type": "act"}))
    assert {answer["by"] for answer in answers.values()} == {"agent"}


def test_a_broker_that_dies_in_the_handshake_is_not_taken_for_wrong_keys(monkeypatch):
    monkeypatch.setattr(link, "GRACE_SECONDS", 0.5)
    with ThreadPoolExecutor() as pool, socket.create_server(("127.0.0.1", 0)) as server:
        endpoint = f"tcp://127.0.0.1:{server.getsockname()[1]}"
        serving = pool.submit(client.serve, endpoint, ["a"], dict, keys_for_one_run()[1])
        with server.accept()[0] as connection:
            assert connection.recv(1)
            server.close()
    with pytest.raises(RunError, match="is gone; it went away during the handshake"):
        serving.result()


def test_a_state_may_have_numbers_and_tuples_as_keys():
    state = {"q": {3: 0.5, np.int64(4): 1.5, (1, (2, "x")): 2.5, None: 0, 0.25: 1}}
    with connected(lambda request: {"state": request.get("state")}, {"a": SETUP}) as (transport, _):
        assert transport.ask({"a": {"type": "save", "state": state}})["a"]["state"] == state


@pytest.mark.parametrize(("value", "cause"), [({1}, "a set"), (2**64, "an integer of over 64 bits")])
def test_a_state_that_cannot_be_sent_is_named(value, cause):
    transport = LocalTransport(lambda: lambda request: {"state": value} if request["type"] == "save" else {})
    transport.open({"a": SETUP})
    with pytest.raises(RunError, match=f"agent a to 'save' cannot be sent: a message cannot carry {cause}"):
        transport.ask({"a": {"type": "save"}})


@pytest.mark.parametrize(
    ("frame", "cause"),
    [
        (b"\xc1", "not msgpack"),
        (b"\x81\xa1\xff\x01", "not UTF-8"),
        (b"\x81\x80\x01", "a key in the message is a map"),
        (b"\x91" * 5000, "nested too deeply"),
        (msgpack.packb({"a": msgpack.ExtType(7, bytes(8))}), "extension of type 7"),
        (msgpack.packb({"a": msgpack.ExtType(1, bytes(9))}), "9 bytes is no array"),
    ],
    ids=range(6),
)
def test_a_malformed_message_is_refused_for_its_true_cause(frame, cause):
    with pytest.raises(ProtocolError, match=cause):
        decode(frame)


def test_a_launched_agent_leaves_standard_input_to_its_libraries(tmp_path, monkeypatch, capfd):
    """Windows hangs if a library inspects a pipe that a thread is reading. Here, reading it to its end would."""
    (tmp_path / "prying.py").write_text("import os, sys\nos.write(2, b'read %r' % sys.stdin.read())\nos._exit(0)\n")
    monkeypatch.syspath_prepend(tmp_path)
    with contextlib.closing(Launcher("agents.process", ["a"], 1, {"learner": "prying:Learner"})) as launcher:
        launcher.start()
        wait_for(launcher.dead, 30)
    assert capfd.readouterr().err == "read ''"


def test_keys_are_checked_without_an_event_loop_that_watches_sockets(monkeypatch):
    """Windows' default loop has no `add_reader`."""
    monkeypatch.delattr(asyncio.selector_events.BaseSelectorEventLoop, "add_reader")
    with connected(lambda request: {"by": "agent"}, {"a": SETUP}) as (transport, _):
        assert transport.ask({"a": {"type": "act"}})["a"]["by"] == "agent"
