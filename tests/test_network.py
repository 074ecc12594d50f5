"""A broker and agents that are started by hand, on loopback."""

import json
import random
import signal
import socket
import sys
import threading

import msgpack
import pytest
import zmq
from support import ROOT, petrishop, solved, wait_for

from agents.roles import AgentHandler
from broker import client
from broker.protocol import MAX_MESSAGE_BYTES, decode, encode

SHOP = ["xiong-zhou-5", "--cycles", 600, "--json"]
NAMES = ["machine-M1", "machine-M2", "machine-M3"]


@pytest.fixture
def endpoint():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return f"tcp://127.0.0.1:{probe.getsockname()[1]}"


@pytest.fixture
def dealer(endpoint):
    context = zmq.Context()
    sockets = []

    def connect():
        sockets.append(peer := context.socket(zmq.DEALER))
        peer.linger, peer.rcvtimeo = 0, 120_000
        peer.connect(endpoint)
        return peer

    yield connect
    context.destroy()


def hear(peer):
    while (message := decode(peer.recv()))["type"] == "ping":
        pass
    return message


def hello(peer, name, **fields):
    peer.send(encode({"type": "hello", "protocol": 1, "agent": name, **fields}))
    return hear(peer)


def reply(peer, setup, request, **fields):
    peer.send(encode({"type": "reply", "lease": setup["lease"], "id": request["id"], **fields}))


def named(names):
    return [word for name in names for word in ("--name", name)]


def finished(process, code=0):
    output, errors = process.communicate(timeout=90)
    assert process.returncode == code and "Traceback" not in errors, errors
    return json.loads(output) if output else errors


def test_broker_and_agents_start_in_any_order(start, endpoint):
    early = [start("agent", "--connect", endpoint), start("agent", "--connect", endpoint)]
    broker = start("broker", *SHOP, "--bind", endpoint)
    assert any("Waiting" in line and line.count("machine") == 1 for line in broker.stderr)
    late = start("agent", "--connect", endpoint)
    assert finished(broker)["schedule"] == solved(*SHOP, "--method", "decentral")["schedule"]
    assert sorted(finished(agent).split("Joined as ")[1].split()[0] for agent in [*early, late]) == NAMES


def test_a_vehicle_is_an_agent_in_a_process_of_its_own(start, endpoint):
    line = ROOT / "examples" / "line" / "line.toml"
    broker = start("broker", line, "--cycles", 64, "--json", "--bind", endpoint)
    others = ["vehicle-2", *(f"machine-{name}" for name in ("saw", "lathe", "mill", "washer", "oven"))]
    vehicle, rest = (start("agent", "--connect", endpoint, *named(names)) for names in (["vehicle-1"], others))
    result = finished(broker)
    assert "Joined as vehicle-1" in finished(vehicle) and "Joined" in finished(rest)
    assert result["agents"]["vehicle-1"]["messages"] > 4 and not result["agents"]["vehicle-1"]["replaced"]
    assert {trip["vehicle"] for trip in result["trips"]} == {"vehicle 1", "vehicle 2"}


def test_the_example_agent_takes_one_machine_beside_ours(start, endpoint, tmp_path):
    example = ROOT / "examples" / "outside_agent.py"
    imports = {line.split()[1] for line in example.read_text().splitlines() if line.startswith(("import", "from"))}
    assert imports - sys.stdlib_module_names == {"msgpack", "zmq"}
    broker = start("broker", *SHOP, "--bind", endpoint, "--out", tmp_path)
    agents = [start(endpoint, NAMES[0], command=[sys.executable, example])]
    agents.append(start("agent", "--connect", endpoint, *named(NAMES[1:])))
    outsider = finished(broker)["agents"][NAMES[0]]
    assert outsider["messages"] > 20 and not outsider["replaced"]
    assert finished(agents[0]) == "" and "Joined" in finished(agents[1])
    petrishop("check", SHOP[0], tmp_path)


@pytest.mark.slow
def test_only_agents_with_the_keys_get_in(start, endpoint, tmp_path):
    right, other, stolen = (tmp_path / name for name in ("right", "other", "stolen"))
    for directory in (right, other, stolen):
        petrishop("keys", directory)
    (stolen / "broker.key").write_bytes((right / "broker.key").read_bytes())
    assert (right / "agent.key_secret").stat().st_mode & 0o077 == 0
    assert "never overwritten" in petrishop("keys", right, code=2).stderr
    broker = start("broker", *SHOP, "--bind", endpoint, "--keys", right)
    for intruder in [
        start("agent", "--connect", endpoint, *keys) for keys in ([], ["--keys", other], ["--keys", stolen])
    ]:
        assert "keys are wrong" in finished(intruder, code=1)
    agent = start("agent", "--connect", endpoint, "--keys", right, *named(NAMES))
    assert finished(broker)["cycles"] == 600 and "Joined" in finished(agent)


def test_binding_beyond_loopback_needs_keys():
    assert "needs --keys" in petrishop("broker", "ft06", "--bind", "tcp://*:5555", code=2).stderr


def test_a_port_in_use_is_named():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        endpoint = f"tcp://127.0.0.1:{taken.getsockname()[1]}"
        assert "in use" in petrishop("broker", "ft06", "--bind", endpoint, code=2).stderr


def test_bad_messages_are_refused_and_the_run_goes_on(start, endpoint, dealer):
    broker, peer, stranger = start("broker", *SHOP, "--bind", endpoint), dealer(), dealer()
    assert "speaks protocol 1, not 2" in hello(stranger, NAMES[0], protocol=2)["reason"]
    assert "did you mean 'machine-M" in hello(stranger, "machine-1")["reason"]
    setup, handler = hello(peer, NAMES[0]), AgentHandler()
    assert "is taken" in hello(stranger, NAMES[0])["reason"]
    assert "is taken" in finished(start("agent", "--connect", endpoint, "--name", NAMES[0]), code=1)
    rng, odd = random.Random(0), msgpack.ExtType(1, bytes(16))
    noise = [rng.randbytes(rng.randrange(60)) for _ in range(50)]
    for frame in [
        *noise,
        b"\x91" * 5000,
        encode({"type": odd, "lease": odd}),
        encode({"type": "hello", "protocol": odd}),
    ]:
        stranger.send_multipart([b"", frame])
        assert hear(stranger)["type"] == "refused"
    reply(stranger, setup, setup)  # another's lease
    assert "lease" in hear(stranger)["reason"]
    stranger.send(bytes(MAX_MESSAGE_BYTES + 1))
    with socket.create_connection(("127.0.0.1", int(endpoint.rpartition(":")[2]))) as raw:
        raw.sendall(rng.randbytes(999))
    others, request, cheated = start("agent", "--connect", endpoint, *named(NAMES[1:])), setup, False
    while request["type"] != "stop":
        if request["type"] == "decide" and not cheated:
            reply(peer, setup, setup)
            assert "stale" in hear(peer)["reason"]
            reply(peer, setup, request, choices=[99] * (len(request["decisions"]) // len(setup["decision_columns"])))
            assert "not among" in hear(peer)["reason"]
            request, cheated = hear(peer), True
        reply(peer, setup, request, **handler(request))
        request = hear(peer)
    assert cheated and finished(broker)["schedule"] == solved(*SHOP, "--method", "decentral")["schedule"]
    finished(others)


@pytest.mark.slow
@pytest.mark.parametrize("fault", ["leaves", "hangs"])
def test_an_agent_that_stays_away_is_replaced_by_a_rule(start, endpoint, dealer, fault):
    broker, peer = start("broker", *SHOP, "--bind", endpoint, "--patience", 1.5), dealer()
    others = start("agent", "--connect", endpoint, *named(NAMES[1:]))
    reply(peer, setup := hello(peer, NAMES[0]), setup)
    reply(peer, setup, hear(peer))
    assert hear(peer)["type"] == "decide"
    if fault == "leaves":
        peer.close()
    assert [agent["replaced"] for agent in finished(broker)["agents"].values()] == [True, False, False]
    finished(others)


def test_an_agent_that_reconnects_is_asked_the_same_again(start, endpoint, dealer):
    broker, first = start("broker", *SHOP, "--bind", endpoint, "--method", "paper"), dealer()
    reply(first, setup := hello(first, None), setup)
    asked = hear(first)
    first.close()
    assert hello(dealer(), "scheduler", lease=setup["lease"]) == asked
    broker.kill()
    broker.wait()


def test_a_repeated_request_is_answered_without_acting_twice(endpoint):
    calls = []

    def agent(request):
        calls.append(request["id"])
        return {"calls": len(calls)}

    serving = threading.Thread(target=client.serve, args=(endpoint, ["a"], lambda: agent, None))
    with zmq.Context() as context, context.socket(zmq.ROUTER) as router:
        router.rcvtimeo = 60_000
        router.bind(endpoint)
        serving.start()
        peer, answers = router.recv_multipart()[0], []
        for number, kind in [(1, "setup"), (2, "learn"), (2, "learn")]:
            router.send_multipart([peer, encode({"type": kind, "id": number, "agent": "a", "lease": "x"})])
            answers.append(decode(router.recv_multipart()[1])["calls"])
        router.send_multipart([peer, encode({"type": "stop"})])
        serving.join()
    assert (calls, answers) == ([1, 2], [1, 2, 2])


@pytest.mark.slow
def test_an_agent_exits_when_its_broker_is_gone(start, endpoint):
    broker, agent = start("broker", *SHOP, "--bind", endpoint), start("agent", "--connect", endpoint)
    assert any("Joined" in line for line in agent.stderr)
    broker.kill()
    broker.wait()
    assert "is gone" in finished(agent, code=1)


def test_an_agent_takes_over_again_from_the_rule_with_what_it_had_learned(start, endpoint, dealer, tmp_path):
    arguments = ["ft06", "--method", "paper", "--cycles", 10**8, "--patience", 0.5, "--out", tmp_path, "--json"]
    broker, first, handler = start("broker", *arguments, "--bind", endpoint), dealer(), AgentHandler()
    request = setup = hello(first, None)
    for _ in range(4):  # setup, act, perceive, save
        reply(first, setup, request, **handler(request))
        request = hear(first)
    first.close()
    assert any("dispatching rule" in line for line in broker.stderr)
    written = (tmp_path / "checkpoint.msgpack").stat().st_mtime_ns
    wait_for(lambda: (tmp_path / "checkpoint.msgpack").stat().st_mtime_ns != written)
    agent = start("agent", "--connect", endpoint)
    assert any("Joined" in line for line in agent.stderr)
    broker.send_signal(signal.SIGINT)
    record = finished(broker)["agents"]["scheduler"]
    assert (record["replaced"], record["restarts"], record["tables"][0]["visits"][0][10] > 0) == (True, 1, True)
    finished(agent)
