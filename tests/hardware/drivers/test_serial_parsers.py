"""The three parsers, on frames that are split, joined and corrupted."""

import struct
from contextlib import suppress
from itertools import pairwise

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hardware.contracts.motion import Twist
from hardware.drivers.serial import hokuyo_protocol as scip
from hardware.drivers.serial import khepera_protocol as khepera
from hardware.drivers.serial import whill_protocol as whill
from hardware.drivers.serial.link import ProtocolError

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=60)
cuts = st.lists(st.integers(0, 400), max_size=12)
flips = st.integers(1, 255)
ranges = st.lists(st.integers(0, 5600), min_size=1, max_size=60)
payloads = st.lists(st.sampled_from([0xAF, 2, 3]) | st.integers(0, 255), min_size=1, max_size=30).map(bytes)
khepera_replies = st.one_of(
    st.builds(khepera.Reply, st.sampled_from("dl")),
    st.builds(khepera.Reply, st.just("h"), st.tuples(*[st.integers(-(2**31), 2**31 - 1)] * 2)),
    st.builds(khepera.Reply, st.just("n"), st.tuples(*[st.integers(0, 1023)] * 8)),
)
ECHO = b"MD0044072501000"


def in_pieces(split, data, cuts):
    found, rest, edges = [], b"", [0, *sorted(cuts), None]
    for start, end in pairwise(edges):
        items, rest, *skipped = split(rest + data[start:end])
        assert not any(skipped)
        found += items
    assert rest == b""
    return found


def flipped(data, at, bits):
    damaged = bytearray(data)
    damaged[at % len(data)] ^= bits
    return bytes(damaged)


def scan_reply(values):
    return bytes(scip.Reply(ECHO, b"99", scip.scan_lines(1000, values, 3)))


def test_scip_matches_the_worked_example():
    wire = b"GD0384038601\n00P\n00?Xg\n0?X0CB000<\n\n"
    assert bytes(scip.Reply(b"GD0384038601", b"00", scip.scan_lines(1000, [1000, 1234, 0], 3))) == wire
    assert scip.split_replies(wire)[0][0].millimetres().tolist() == [1000, 1234, 0]
    assert scip.encode(1234, 2) == b"CB"


def test_scip_decodes_a_real_scanner(data):
    log, wire = (data / "formats/hokuyo-scip/example_urg_04lx.logr").read_bytes(), b""
    while log:
        end = 12 + struct.unpack_from(">I", log, 8)[0]
        wire, log = wire + log[12:end], log[end:]
    replies = {reply.echo: reply for reply in in_pieces(scip.split_replies, wire, range(0, len(wire), 37))}
    assert replies[b"VV"].fields()["PROT"] == "SCIP 2.0"
    assert replies[b"PP"].fields()["AMAX"] == "725"
    assert replies[b"II"].fields()["LASR"] == "ON"
    assert replies[b"BM"].status == b"02"
    scan = replies[b"GD0044072501"].millimetres()
    assert len(scan) == 682
    assert scan[0] == 6 * 64 + 8
    assert scan.max() <= 5600


@seeded
@given(st.lists(ranges, max_size=4), cuts)
def test_scip_ignores_how_bytes_are_chunked(scans, cuts):
    replies = in_pieces(scip.split_replies, b"".join(map(scan_reply, scans)), cuts)
    assert [reply.millimetres().tolist() for reply in replies] == scans


@seeded
@given(ranges, st.integers(0, 400), flips)
def test_scip_never_gives_wrong_ranges_for_a_damaged_byte(values, at, bits):
    with suppress(ProtocolError):
        for reply in scip.split_replies(flipped(scan_reply(values), at, bits))[0]:
            assert reply.echo != ECHO or reply.millimetres().tolist() == values


@seeded
@given(st.lists(khepera_replies, max_size=8), cuts)
def test_khepera_ignores_how_bytes_are_chunked(replies, cuts):
    wire = b"".join(khepera.line(reply.letter, *reply.values, end="\r\n") for reply in replies)
    assert in_pieces(khepera.split_replies, wire, cuts) == replies


@seeded
@given(khepera_replies, st.integers(0, 60), flips)
def test_khepera_gives_only_well_formed_replies_for_a_damaged_byte(reply, at, bits):
    wire = flipped(khepera.line(reply.letter, *reply.values, end="\r\n"), at, bits)
    with suppress(ProtocolError):
        for found in khepera.split_replies(wire)[0]:
            assert len(found.values) == {"d": 0, "l": 0, "h": 2, "n": 8}[found.letter]


@pytest.mark.parametrize(
    "wire", [b"z,Protocol error\r\n", b"h,1\r\n", b"n,0,0,0,0,0,0,0,1024\r\n", b"\xff", b"1" * 65]
)
def test_khepera_refuses_what_the_robot_cannot_mean(wire):
    with pytest.raises(ProtocolError):
        khepera.split_replies(wire)


def test_whill_matches_the_worked_examples():
    assert whill.request(whill.Command.POWER, 1) == bytes.fromhex("AF 03 02 01 AF")
    assert whill.request(whill.Command.START_DATA, 1, 100, 0) == bytes.fromhex("AF 06 00 01 00 64 00 CC")
    assert whill.request(whill.Command.JOYSTICK, 0, 50, -20) == bytes.fromhex("AF 05 03 00 32 EC 77")
    assert whill.request(whill.Command.STOP_DATA) == bytes.fromhex("AF 02 01 AC")
    assert whill.set_velocity(Twist(0.5, 0.5)) == bytes.fromhex("AF 07 08 00 01 C2 FF 21 BD")
    assert whill.frame(whill.POWERED_ON) == bytes.fromhex("AF 02 52 FF")


@seeded
@given(st.lists(payloads, max_size=8), cuts)
def test_whill_ignores_how_bytes_are_chunked(sent, cuts):
    assert in_pieces(whill.split_frames, b"".join(map(whill.frame, sent)), cuts) == sent


@seeded
@given(payloads, st.integers(0, 40), flips)
def test_whill_notices_a_damaged_byte_and_finds_the_frames_after_it(payload, at, bits):
    good = bytes(whill.Status(90, 1, 2, 3, 4, 1, 4, 0, 7))
    found, _, skipped = whill.split_frames(flipped(whill.frame(payload), at, bits) + whill.frame(good) * 3)
    assert skipped
    assert found[-2:] == [good, good]
