# For GCC: make firmware M4_CC=arm-none-eabi-gcc M4_FLAGS="-mcpu=cortex-m4 -mthumb -mfloat-abi=hard -mfpu=fpv4-sp-d16 -O2"
M4_CC ?= python3 -m ziglang cc
M4_FLAGS ?= @FLAGS@
TARGET_PRODUCTS = relay.m4.o relay_settings.m4.o

firmware: $(TARGET_PRODUCTS)

%.m4.o: %.c relay.h
	$(call program,$(M4_CC)) $(RELAY_FLAGS) $(M4_FLAGS) -ffreestanding -c $< -o $@

.PHONY: firmware
