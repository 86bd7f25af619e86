"""All that the bridge and the simulated vehicles send, against the schemas of the VDA."""

import json
from datetime import datetime

import jsonschema
import pytest

from agv_scheduler.dispatch import DispatchSettings
from agv_scheduler.simulation.fleet_loop import FleetLoop
from support.vda5050_fleet import network, shared_file, shop_and_fleet

PLANS = DispatchSettings(time_limit=None, generation_limit=0, threads=1)


def eventful_run(version):
    """Return the messages of a run in which every kind of action and optional field comes up."""
    layout = network()
    layout["nodes"][0]["theta"] = -3.14159265359
    layout["lanes"][0].update(speed=1, orientation=3.14, orientation_type="global")
    layout["lanes"][0].update(rotation_allowed=False)
    loop = FleetLoop(*shop_and_fleet(2, version, jobs=3, network=layout), PLANS)
    messages = []
    loop.loses = messages.append
    one, other = loop.vehicles.values()
    other.battery.charge = 19
    loop.run(until=lambda: one.order.last_node == "b" and one.motion.distance_to("b") > 1)
    one.reboot(1)
    loop.run(until=lambda: any(not node["released"] for node in one.order.nodes))
    loop.kill_bridge(loses_state=True)
    loop.start_bridge()
    loop.run()
    one.status.instant_actions += [{"actionId": "x", "actionStatus": "FINISHED"}] * 30
    one.publish_state()
    loop.bridge.receive_message(messages[-1].topic, messages[-1].encode(0), loop.shop.now)
    messages += loop.bridge.step(loop.shop.now).messages
    return [(m.topic.rpartition("/")[2], json.loads(m.encode(1e9))) for m in messages]


@pytest.mark.parametrize("version", ["2.1.0", "3.0.0"])
def test_every_message_passes_its_schema(version):
    validators = {
        topic: jsonschema.Draft202012Validator(
            json.loads(shared_file("vda5050", version, f"{topic}.schema").read_text())
        )
        for topic in ("order", "instantActions", "state", "connection")
    }
    messages = eventful_run(version)
    for topic, body in messages:
        validators[topic].validate(body)
        assert datetime.strptime(body["timestamp"], "%Y-%m-%dT%H:%M:%S.%fZ").year == 2001
    sent = [(topic, body) for topic, body in messages if topic in ("order", "instantActions")]
    for topic, body in sent:
        assert keys_in(body) <= keys_in(validators[topic].schema)
    text = json.dumps(sent)
    expected = ["pick", "drop", "lhd", "startCharging", "stopCharging", "cancelOrder"]
    expected += ["stateRequest", "allowedDeviationXY", "theta", "orientationType"]
    if version == "3.0.0":
        expected += ["clearInstantActions", "maximumSpeed", "reachOrientationBeforeEntering"]
    assert [word for word in expected if f'"{word}"' not in text] == []


def keys_in(value):
    """The schemas allow any further key, so a misspelt one would pass them."""
    if isinstance(value, dict):
        return set(value).union(*map(keys_in, value.values()))
    return set().union(*map(keys_in, value)) if isinstance(value, list) else set()
