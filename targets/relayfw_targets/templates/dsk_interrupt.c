/* The seam between the relay and a DSK with an ADS8364. README.md says what the board must supply. */

#include "relay.h"
#ifdef RELAY_BOARD_HEADER
#include RELAY_BOARD_HEADER
#endif

#define RELAY_DSK_CHANNELS $channels

/* For a converter whose stage states no scale. */
#ifndef BOARD_UNITS_PER_CODE
#define BOARD_UNITS_PER_CODE(channel) 1.0f
#endif

/* What one 16-bit code stands for, in primary values. Set the front end's gains to match, or change the scheme's. */
static const float units_per_code[RELAY_DSK_CHANNELS] = {
$scales
};

static relay_state relay_dsk_state;

/* A two-ended scheme's link writes what it has received into the first, and sends from the second. */
relay_inputs relay_dsk_inputs;
relay_outputs relay_dsk_outputs;

void relay_dsk_start(void);
bool relay_dsk_sample(const short codes[RELAY_DSK_CHANNELS]);

/* Call before the interrupt is enabled. */
void relay_dsk_start(void)
{
    relay_init(&relay_line_settings, &relay_dsk_state);
}

/* Call $rate_hz times a second, with two's-complement codes. It returns whether to trip. */
bool relay_dsk_sample(const short codes[RELAY_DSK_CHANNELS])
{
$reads
    relay_step(&relay_line_settings, &relay_dsk_state, &relay_dsk_inputs, &relay_dsk_outputs);
    return relay_dsk_outputs.trip;
}

#ifdef RELAY_BOARD_HEADER
BOARD_INTERRUPT void relay_dsk_interrupt(void);

BOARD_INTERRUPT void relay_dsk_interrupt(void)
{
    short codes[RELAY_DSK_CHANNELS];
    for (int channel = 0; channel < RELAY_DSK_CHANNELS; channel++) {
        codes[channel] = BOARD_READ_ADS8364(channel);
    }
    BOARD_WRITE_TRIP(relay_dsk_sample(codes));
}
#endif
