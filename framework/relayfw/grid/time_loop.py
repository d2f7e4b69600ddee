"""The EMT time loop. It knows no network, so one compilation serves them all.

All memory of the past is on one tape whose head moves back a cell each step. What is written at position p is
therefore found at p + d after d steps, which makes a delay line cost nothing.
"""

from relayfw.base.arrays import Bools, Floats, Ints
from relayfw.grid.device_code import step_devices
from relayfw.kernel.routine import routine

MEASURED_CELLS = 24
"""The first positions hold the relays' voltages and currents and up to four more meters, three modes each.

The watched values follow.
"""
RESISTOR_STEPS = 4
"""A line's lumps of resistance act on this many steps' waves at once, so they must be this many cells apart."""
NO_CURRENT_A = 1e-6


def _solve_ports(
    ports: int,
    responses: Floats,
    seen: Floats,
    unloaded: Floats,
    slopes: Floats,
    offsets: Floats,
    work: Floats,
    active: Ints,
    applied: Floats,
    first: int,
) -> None:
    """Meet every port's law at once. `offsets` and `applied` count from the steady state."""
    count = 0
    for port in range(ports):
        applied[first + port] = offsets[port] if slopes[port] == 0.0 else 0.0
        if slopes[port] != 0.0:
            active[count] = port
            count += 1
    width = count + 1
    for row in range(count):
        port = int(active[row])
        total = unloaded[port]
        for other in range(ports):
            total += responses[port * ports + other] * applied[first + other]
        for column in range(count):
            work[row * width + column] = -slopes[port] * responses[port * ports + active[column]]
        work[row * width + row] += 1.0
        work[row * width + count] = slopes[port] * total + offsets[port]
    # The circuit and the slopes are passive, so the diagonal makes sound pivots.
    for pivot in range(count):
        for row in range(count):
            if row != pivot:
                ratio = work[row * width + pivot] / work[pivot * width + pivot]
                for column in range(pivot, width):
                    work[row * width + column] -= ratio * work[pivot * width + column]
    for row in range(count):
        applied[first + active[row]] = work[row * width + count] / work[row * width + row]
    for port in range(ports):
        total = unloaded[port]
        for other in range(ports):
            total += responses[port * ports + other] * applied[first + other]
        seen[port] = total


@routine
def run_steps(
    first: int,
    last: int,
    steps: int,
    tape: Floats,
    emfs: Floats,
    branches: int,
    taps: Ints,
    tap_weights: Floats,
    drive_count: int,
    drives: Floats,
    drive_rows: int,
    rows: int,
    row_ends: Ints,
    row_cells: Ints,
    columns: Ints,
    weights: Floats,
    resistors: int,
    resistor_cells: Ints,
    reflections: Floats,
    shelves: int,
    shelf_cells: Ints,
    shelf_values: Floats,
    watches: int,
    limits: Floats,
    watched: Floats,
    fired: Bools,
    to_phases: Floats,
    prefault: int,
    local: Floats,
    remote: Floats,
    meters: int,
    metered: Floats,
    ports: int,
    devices: Ints,
    steady: Floats,
    responses: Floats,
    seen: Floats,
    free: Floats,
    unloaded: Floats,
    slopes: Floats,
    offsets: Floats,
    work: Floats,
    active: Ints,
) -> int:
    """Run the steps from `first` up to `last`, or until a watch fires, and return the next step to run."""
    drive_row, first_port = (prefault + first) % drive_rows, branches + drive_count
    for step in range(first, last):
        head = steps - step
        for branch in range(branches):
            cell = head + taps[branch]
            emfs[branch] = tap_weights[2 * branch] * tape[cell] + tap_weights[2 * branch + 1] * tape[cell + 1]
        # Half of a jump at its own instant centres the front on t = 0.
        gain = 0.5 if step == 0 else 1.0
        for drive in range(drive_count):
            emfs[branches + drive] = gain * drives[drive_row * drive_count + drive]

        start = 0
        if ports:
            for port in range(ports):
                total = 0.0
                for entry in range(start, int(row_ends[port])):
                    total += weights[entry] * emfs[columns[entry]]
                start = int(row_ends[port])
                for drive in range(drive_count):
                    total += steady[port * drive_count + drive] * drives[drive_row * drive_count + drive]
                unloaded[port] = total
                for other in range(ports):
                    if other != port:
                        total += responses[port * ports + other] * emfs[first_port + other]
                free[port] = total
            step_devices(devices, seen, free, slopes, offsets)
            for port in range(ports):
                for drive in range(drive_count):
                    offsets[port] -= (
                        steady[(ports + port) * drive_count + drive] * drives[drive_row * drive_count + drive]
                    )
            _solve_ports(ports, responses, seen, unloaded, slopes, offsets, work, active, emfs, first_port)
        drive_row = drive_row + 1 if drive_row + 1 < drive_rows else 0

        for row in range(ports, rows):
            end = int(row_ends[row])
            total = 0.0
            for entry in range(start, end):
                total += weights[entry] * emfs[columns[entry]]
            tape[head + row_cells[row]] = total
            start = end

        for resistor in range(resistors if step % RESISTOR_STEPS == RESISTOR_STEPS - 1 else 0):
            forward = head + resistor_cells[2 * resistor]
            backward = head + resistor_cells[2 * resistor + 1]
            share = reflections[resistor]
            # Written out, loads before stores, so that a C compiler can use vector instructions.
            f0, f1, f2, f3 = tape[forward], tape[forward + 1], tape[forward + 2], tape[forward + 3]
            b0, b1, b2, b3 = tape[backward], tape[backward + 1], tape[backward + 2], tape[backward + 3]
            x0, x1, x2, x3 = share * (f0 - b0), share * (f1 - b1), share * (f2 - b2), share * (f3 - b3)
            tape[forward], tape[forward + 1] = f0 - x0, f1 - x1
            tape[forward + 2], tape[forward + 3] = f2 - x2, f3 - x3
            tape[backward], tape[backward + 1] = b0 + x0, b1 + x1
            tape[backward + 2], tape[backward + 3] = b2 + x2, b3 + x3

        for shelf in range(shelves):
            cell = head + shelf_cells[shelf]
            wave = tape[cell]
            low = shelf_values[3 * shelf + 2]
            low += shelf_values[3 * shelf] * (wave - low)
            shelf_values[3 * shelf + 2] = low
            tape[cell] = wave + shelf_values[3 * shelf + 1] * (low - wave)

        sample = 6 * (prefault + step)
        for quantity in range(2):
            near = head + 3 * quantity
            far = near + 6
            near0, near1, near2 = tape[near], tape[near + 1], tape[near + 2]
            far0, far1, far2 = tape[far], tape[far + 1], tape[far + 2]
            for phase in range(3):
                w0, w1, w2 = to_phases[3 * phase], to_phases[3 * phase + 1], to_phases[3 * phase + 2]
                local[sample + 3 * quantity + phase] += w0 * near0 + w1 * near1 + w2 * near2
                remote[sample + 3 * quantity + phase] += w0 * far0 + w1 * far1 + w2 * far2
        for meter in range(meters):
            column = 3 * (meters * (prefault + step) + meter)
            for phase in range(3):
                for mode in range(3):
                    metered[column + phase] += to_phases[3 * phase + mode] * tape[head + 12 + 3 * meter + mode]

        stop = False
        for watch in range(watches):
            now = tape[head + MEASURED_CELLS + watch]
            before = watched[watch]
            watched[watch] = now
            if limits[watch] > 0.0:
                fired[watch] = abs(now) > limits[watch]
            else:
                # Looking a step ahead lets a pole open on the zero, and not after it.
                fired[watch] = now * before < 0.0 or now * (2.0 * now - before) < 0.0 or abs(now) < NO_CURRENT_A
            if fired[watch]:
                stop = True
        if stop:
            return step + 1
    return last
