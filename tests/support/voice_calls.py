"""The other end of an encrypted call: a DAVE group, made with a stand-in for the server, and its packets."""

import io
import struct

import davey
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from discord.oggparse import OggStream
from nacl.secret import Aead

from tests.support.discord_songs import as_opus

KEY = bytes(range(32))


def _vector(data):
    """With its length in front, as MLS writes it (RFC 9420)."""
    return (bytes([len(data)]) if len(data) < 64 else (0x4000 | len(data)).to_bytes(2)) + data


def group_of(channel, first, second):
    """The sessions of two people. The server proposes to add the second, the first commits, and the second joins."""
    server = ec.generate_private_key(ec.SECP256R1())
    public = server.public_key().public_bytes(serialization.Encoding.X962, serialization.PublicFormat.UncompressedPoint)
    one, other = (davey.DaveSession(1, person, channel) for person in (first, second))
    for session in (one, other):
        session.set_external_sender(_vector(public) + b"\0\1" + _vector(b"\0"))
    sender = struct.pack(">QBI", 0, 2, 0)  # In epoch 0, the first external one.
    content = b"\0\1\0\1" + _vector(channel.to_bytes(8)) + sender + b"\0\2\0\1" + other.get_serialized_key_package()
    signature = server.sign(_vector(b"MLS 1.0 FramedContentTBS") + _vector(content), ec.ECDSA(hashes.SHA256()))
    made = one.process_proposals(davey.ProposalsOperationType.append, _vector(content + _vector(signature)))
    one.process_commit(made.commit)
    other.process_welcome(made.welcome)
    return one, other


def packets_of(wav, stream, session=None, first_time=2**32 - 48_000):
    """As an app sends them: with a header extension, and here with a clock that wraps after a second."""
    frames = list(OggStream(io.BytesIO(as_opus(wav))).iter_packets())[2:]
    for number, frame in enumerate(frames):
        header = struct.pack(">BBHIIHH", 0x90, 120, number, (first_time + 960 * number) % 2**32, stream, 0xBEDE, 1)
        body, nonce = b"\x10\x7f\0\0" + (session.encrypt_opus(frame) if session else frame), number.to_bytes(4)
        yield header + Aead(KEY).encrypt(body, header, nonce + bytes(20)).ciphertext + nonce
