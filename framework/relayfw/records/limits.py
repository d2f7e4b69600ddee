"""The largest records that are read. Anything larger is refused before memory is set aside for it."""

from relayfw.base.errors import InputError, Place

MOST_BYTES = 500_000_000
MOST_HEADER_BYTES = 5_000_000
MOST_ZIP_MEMBERS = 1_000
MOST_CHANNELS = 10_000
MOST_SAMPLES = 20_000_000
MOST_VALUES = 100_000_000


def check_size(samples: int, analog: int, digital: int, place: Place) -> None:
    # A digital value takes one byte in memory, and an analog one takes eight.
    for count, most, what in (
        (analog + digital, MOST_CHANNELS, "channels"),
        (samples, MOST_SAMPLES, "samples"),
        (samples * (analog + digital // 8), MOST_VALUES, "values"),
    ):
        if count > most:
            raise InputError(f"{count:,} {what} are more than the limit of {most:,}", place)
