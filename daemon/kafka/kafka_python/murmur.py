"""The hash by which Kafka's clients choose a key's partition, in fewer steps than kafka-python takes."""

from struct import unpack_from

_SEED, _FACTOR, _WORD = 0x9747B28C, 0x5BD1E995, 0xFFFFFFFF


def partition_hash(key: bytes) -> int:
    """Austin Appleby's MurmurHash2, without its top bit."""
    words = len(key) // 4
    state = _SEED ^ len(key)
    for word in unpack_from(f"<{words}I", key):
        word = word * _FACTOR & _WORD
        state = (state * _FACTOR ^ (word ^ word >> 24) * _FACTOR) & _WORD
    if tail := key[4 * words :]:
        state = (state ^ int.from_bytes(tail, "little")) * _FACTOR & _WORD
    state = (state ^ state >> 13) * _FACTOR & _WORD
    return (state ^ state >> 15) & 0x7FFFFFFF
