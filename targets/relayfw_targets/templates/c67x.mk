C6X_CC ?= tic6x-elf-gcc
# Without -freciprocal-math, GCC calls a soft-float routine for each division.
# -fdbg-cnt turns off the rewriting of addresses in which GCC 12's scheduler sometimes crashes.
C6X_FLAGS = @FLAGS@ -ffreestanding
TARGET_PRODUCTS = relay.c67x.o relay_settings.c67x.o dsk_interrupt.c67x.o

firmware: $(TARGET_PRODUCTS)

%.c67x.o: %.c relay.h
	$(call program,$(C6X_CC)) $(RELAY_FLAGS) $(C6X_FLAGS) $(BOARD_FLAGS) -c $< -o $@

.PHONY: firmware
