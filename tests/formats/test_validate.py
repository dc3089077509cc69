import json

from formats.samples import NET, mentions, save

import tap


def test_a_sound_network(gmns, command):
    done = command("validate", gmns())
    assert done.code == 0 and done.out.endswith("Valid.\n")
    assert mentions([done.out], "length in km", "per lane", "alpha = 0.15")
    counts = json.loads(command("validate", gmns(), "--json").out)["counts"]
    assert [counts[key] for key in ("nodes", "links", "zones", "trips")] == [3, 3, 2, 100]


def test_connections_and_repeats(tmp_path, command):
    text = """
        nodes: [{id: A}, {id: B}, {id: lone}, {id: end}]
        links: [{from: A, to: B, delay: 1, toll: 2}, {from: A, to: end, delay: 1}]
        demand:
          - {from: A, to: B, trips: 1}
          - {from: A, to: B, trips: 1}
          - {from: A, to: lone, trips: 7}
        """
    done = command("validate", save(tmp_path, {"n.yaml": text}))
    lines = done.out.splitlines()
    assert mentions(lines, "Disconnected zones", "'lone'")
    assert mentions(lines, "Dead ends", "'end'")
    assert mentions(lines, "repeated OD rows") and mentions(lines, "toll factor is 0")
    assert done.code == 2 and mentions([done.err], "7 trips", "'A' to 'lone'")


def test_lengths_and_speeds():
    def warnings(lengths, unit):
        nodes = [{"id": n, "x": 8.5, "y": 47 + n * 0.009} for n in range(4)]  # a kilometre apart
        links = [
            {"from": n, "to": n + 1, "length": length, "free_flow_time": 1, "capacity": 1}
            for n, length in enumerate(lengths)
        ]
        data = {"nodes": nodes, "links": links, "units": {"length": unit, "time": "min"}}
        return tap.validate(tap.Network.from_dict(data)).warnings

    assert not any("ength" in warning for warning in warnings([1, 1.1, 1.2], "km"))
    assert mentions(warnings([1000, 1100, 1200], "km"), "--length-unit m.")
    assert mentions(warnings([1, 1.1, 1.2], "mi"), "--length-unit km")
    one_wrong = warnings([1, 1100, 1.2], "km")
    assert mentions(one_wrong, "disagree with the coordinates", "1 ('2')")
    assert mentions(one_wrong, "absurd", "1 ('2')")


def test_bad_usage_ends_with_code_2(tmp_path, roads, command):
    for arguments in (["gone.yaml"], [roads, "--set", "kappa"], [roads, "--decimal", "dot"]):
        done = command("validate", *arguments)
        assert done.code == 2 and done.err.startswith("error: ")
    assert command("validate", save(tmp_path, {"a_net.tntp": NET})).code == 0
