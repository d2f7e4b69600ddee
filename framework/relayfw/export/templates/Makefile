# `make test` compiles the relay for this machine and replays the test vectors through it.
# For a port: make test CC=your-gcc CFLAGS="-O2 your flags" LDFLAGS="your start-up code" RUN="your loader"

CFLAGS ?= -O2
# Ints wrap, and no multiply is fused with an add, as when the vectors were made.
RELAY_FLAGS = -std=c99 -Wall -Wextra -Wdouble-promotion -pedantic -Werror -fwrapv -ffp-contract=off
OBJECTS = relay.o relay_settings.o

# A compiler's path that holds spaces gets its quotes here. With options after it, it must bring its own.
empty :=
program = $(if $(wildcard $(subst $(empty) ,\ ,$1)),"$1",$1)

all: selftest

test: selftest
	$(RUN) ./selftest

selftest: selftest.c test_vectors.h relay.h $(OBJECTS)
	$(call program,$(CC)) $(RELAY_FLAGS) $(CFLAGS) selftest.c $(OBJECTS) $(LDFLAGS) -o $@

relay.o: relay.c relay.h
	$(call program,$(CC)) $(RELAY_FLAGS) $(CFLAGS) -ffreestanding -fno-stack-protector -c relay.c -o $@

relay_settings.o: relay_settings.c relay.h
	$(call program,$(CC)) $(RELAY_FLAGS) $(CFLAGS) -ffreestanding -c relay_settings.c -o $@

-include target.mk

clean:
	rm -f selftest $(OBJECTS) $(TARGET_PRODUCTS)

.PHONY: all test clean
