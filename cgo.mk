# Finds OpenBLAS and LAPACKE, and says what it chose. Include it from any
# Makefile, and build with:  go build -tags '$(NMLR_TAGS)'
#
#   OPENBLAS=auto      use OpenBLAS if a test program links, else pure Go (default)
#   OPENBLAS=on | off  insist on it, or leave it out
#   OPENBLAS_PREFIX    an install that pkg-config does not know, with LAPACKE
#                      inside libopenblas: $(brew --prefix openblas), say
#   OPENBLAS_LIBS      the linker flags themselves: '-L/opt/x/lib -lopenblas -llapacke'

OPENBLAS ?= auto
GO ?= go
PKG_CONFIG ?= pkg-config

ifneq ($(OPENBLAS_PREFIX),)
OPENBLAS_LIBS ?= -L$(OPENBLAS_PREFIX)/lib -Wl,-rpath,$(OPENBLAS_PREFIX)/lib -lopenblas
endif

nmlr_libs := $(or $(OPENBLAS_LIBS),$(shell $(PKG_CONFIG) --libs openblas lapacke 2>/dev/null))
nmlr_probe := char LAPACKE_dsyevd_work(void), openblas_get_corename(void); \
	int main(void) { return LAPACKE_dsyevd_work() + openblas_get_corename(); }
nmlr_links = $(shell out=$$(mktemp) && echo '$(nmlr_probe)' | \
	$$($(GO) env CC) -x c - -o "$$out" $(nmlr_libs) >/dev/null 2>&1 && echo yes; rm -f "$$out")

ifeq ($(filter auto on off,$(OPENBLAS)),)
$(error nmlr: OPENBLAS must be auto, on or off, not '$(OPENBLAS)')
else ifeq ($(OPENBLAS),off)
nmlr_why_not := OPENBLAS=off
else ifneq ($(shell CGO_ENABLED=$(CGO_ENABLED) $(GO) env CGO_ENABLED),1)
nmlr_why_not := cgo is off, or there is no C compiler
else ifeq ($(strip $(nmlr_libs)),)
nmlr_why_not := pkg-config finds no openblas and lapacke (Debian: apt-get install libopenblas-dev liblapacke-dev pkg-config)
else ifneq ($(nmlr_links),yes)
nmlr_why_not := a test program does not link with '$(strip $(nmlr_libs))'
endif

ifdef nmlr_why_not
ifeq ($(OPENBLAS),on)
$(error nmlr: OPENBLAS=on, but $(nmlr_why_not))
endif
NMLR_TAGS :=
$(info nmlr: pure Go backend: $(nmlr_why_not))
else
ifeq ($(OPENBLAS_LIBS),)
NMLR_TAGS := openblas
else
NMLR_TAGS := openblas,nopkgconfig
override CGO_LDFLAGS += $(OPENBLAS_LIBS)
export CGO_LDFLAGS
endif
$(info nmlr: OpenBLAS and pure Go backends, linking $(strip $(nmlr_libs)))
endif
