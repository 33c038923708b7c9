"""A stand-in for a game that answers, written from the protocols and sharing no code with cybci.

Usage: stand_in.py RULES PORT TOKEN [refuse]. It prints each packet that it gets, and follows each of its own with junk.
"""

import socket
import sys
import time

rules, port, token = sys.argv[1], int(sys.argv[2]), sys.argv[3].encode()
game = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
game.bind(("127.0.0.1", port))
game.settimeout(0.05)
stranger = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
client, address, pinged_at = b"", None, 0.0
print("ready", flush=True)


def send(packet):
    junk = [b"", b"\x02", b"\x02\x00someone!badtoken", b"\x03\x00someone!", b"\xff" * 3000]
    for own in (*junk, packet):
        game.sendto(own, address)
    stranger.sendto(b"\x03\x00" + client, address)


while True:
    if address and time.monotonic() - pinged_at > 0.5:
        pinged_at = time.monotonic()
        send(b"\x03" if rules == "peaks" else b"\x05\x00" + client)
    try:
        packet, sender = game.recvfrom(100)
    except (TimeoutError, ConnectionError):
        continue
    print(packet.hex(), flush=True)
    if rules == "peaks" and packet[:2] == b"\x01\x00" and len(packet) == 18:
        address = sender
        send(b"\x02" + token)
    elif rules == "peaks" and packet == b"\x03\x00" + token:
        send(b"\x04")
    elif rules != "peaks" and packet[:2] == b"\x00\x00" and len(packet) == 10:
        client, address = packet[2:], sender
        if "refuse" in sys.argv:
            send(b"\x01\x00" + client)
        else:
            send(b"\x02\x00" + client + token)
            send(b"\x07\x00" + client + b"\x01\x01")
    elif rules != "peaks" and packet == b"\x05\x00" + token:
        send(b"\x06\x00" + client)
