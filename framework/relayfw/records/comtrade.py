"""Reading COMTRADE (IEEE C37.111) as recorders write it."""

from pathlib import Path

import numpy as np

from relayfw.base.encoding import decode
from relayfw.base.errors import InputError, Place
from relayfw.base.record import AnalogChannel, DigitalChannel, Record
from relayfw.base.textfile import marked_encoding
from relayfw.records.comtrade_config import parse_config
from relayfw.records.comtrade_data import mark_missing, read_samples
from relayfw.records.comtrade_files import find_parts
from relayfw.records.comtrade_time import read_clock, timed, with_usable_trigger
from relayfw.records.limits import check_size


def read_comtrade(path: Path, encoding: str | None = None) -> Record:
    warnings: list[str] = []
    parts = find_parts(path)
    text, encoding = decode(parts.config, encoding, parts.config_place, warnings)
    config = parse_config(text, parts.config_place, warnings)
    declared = max((last for _, last in config.sections), default=0)
    check_size(declared, len(config.analog), len(config.digital), Place(parts.config_place.source))
    if parts.data_format and (parts.data_format == "ASCII") != (config.data_format == "ASCII"):
        cause = f"the data section is {parts.data_format}, but the configuration says {config.data_format}"
        raise InputError(cause, parts.data_place)

    with np.errstate(all="ignore"):
        samples = read_samples(parts.load_data(), config, parts.data_place, warnings)
        clock = read_clock(config, warnings)
        samples, time_s, rates = timed(samples, config, clock, Place(parts.data_place.source), warnings)
        clock = with_usable_trigger(clock, float(time_s[-1]), config, warnings)
        values = samples.analog
        mark_missing(values, config)
        values *= np.array([channel.gain for channel in config.analog])[:, None]
        values += np.array([channel.offset for channel in config.analog])[:, None]
    values[np.isinf(values)] = np.nan

    counted = config.data_format != "FLOAT32"
    return Record(
        path,
        time_s - clock.lead_s,
        tuple(
            AnalogChannel(each.name, each.unit, row, each.phase, each.circuit, each.skew_s, abs(each.gain) * counted)
            for each, row in zip(config.analog, values, strict=True)
        ),
        tuple(map(DigitalChannel, config.digital, samples.digital)),
        frequency_hz=config.frequency_hz,
        start_ns=clock.start_ns,
        trigger_ns=clock.trigger_ns,
        dated=clock.dated,
        utc_offset_s=config.utc_offset_s,
        rates=rates,
        station=config.station,
        device=config.device,
        format=f"COMTRADE {config.year} {config.data_format}",
        encoding=encoding,
        warnings=tuple(warnings),
        notes=parts.header.decode(marked_encoding(parts.header) or encoding, errors="replace"),
    )
