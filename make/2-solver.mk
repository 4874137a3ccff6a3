# libdgsem and dgsem.
SOLVER_FLAGS = $(HDF5_FLAGS) $(P4EST_FLAGS) $(FORMAT_FLAGS)
SOLVER_LIBS  = $(HDF5_LIBS) $(P4EST_LIBS) $(FORMAT_LIBS)
P4EST_LIBS  ?= -lp4est -lsc
HDF5_PC     ?= $(call once,HDF5_PC,pkg-config --exists hdf5-openmpi && echo hdf5-openmpi || echo hdf5)
HDF5_FLAGS  ?= $(call once,HDF5_FLAGS,pkg-config --cflags $(HDF5_PC) | sed -E 's/(^| )-I/\1-isystem /g')
HDF5_LIBS   ?= $(or $(call once,HDF5_LIBS,pkg-config --libs $(HDF5_PC)),$(error HDF5 not found: set HDF5_PC, or HDF5_FLAGS and HDF5_LIBS))

KERNEL_SOURCE  := src/dgsem/kernels/instance.c
EQUATIONS      := $(basename $(notdir $(wildcard src/dgsem/equations/*.h)))
KERNELS        := $(foreach equation,$(EQUATIONS),$(foreach dim,1 2 3,$(equation).$(dim)))
MESH_OBJECTS   := $(call objects,$(call sources,$(addprefix src/dgsem/,support parallel mesh plex)))
SOLVER_OBJECTS := $(call objects,$(filter-out $(KERNEL_SOURCE),$(call sources,src/dgsem))) $(COMMON_OBJECTS)
kernel_objects  = $(patsubst %,$(BUILD)/obj/kernels$1/%.o,$2)
KERNEL_OBJECTS := $(if $(WIDTHS),$(foreach lanes,$(WIDTHS),$(call kernel_objects,-$(lanes),$(KERNELS))),$(call kernel_objects,,$(KERNELS)))
$(BUILD)/obj/src/dgsem/%.o $(BUILD)/obj/src/programs/dgsem.o $(BUILD)/obj/tests/mesh/%.o $(BUILD)/obj/tests/dgsem/%.o: EXTRA_FLAGS = -Isrc/dgsem $(SOLVER_FLAGS)

all: $(BUILD)/lib/libdgsem.so $(BUILD)/bin/dgsem

# One source gives the kernels of every equation and dimension: euler.3 is equations/euler.h in 3D.
# Only these objects, and those of the sources, depend on the vector width, which follows from ARCH_FLAGS.
$(call objects,$(addprefix src/dgsem/space/,bulk.c gravity.c sources.c)): EXTRA_FLAGS += $(ARCH_FLAGS)
kernel_flags = -Isrc/dgsem -DDIM=$(subst .,,$(suffix $1)) '-DEQUATION_NAME="$(basename $1)"' '-DEQUATION_FILE="equations/$(basename $1).h"'
# With 16 registers, gcc spills less if it keeps the order of the source. Its tuning for AMD's processors costs up to 4 %.
GCC_TUNING    := -fno-tree-ter -mtune=generic
KERNEL_TUNING  = $(call once,KERNEL_TUNING,$(CC) -Werror $(GCC_TUNING) -E -x c /dev/null >/dev/null 2>&1 && echo $(GCC_TUNING))
define kernel_rule
$(BUILD)/obj/kernels$1/%.o: $(KERNEL_SOURCE)
	$$(call say,CC) $$(COMPILE) $$(KERNEL_TUNING) $2 $$(call kernel_flags,$$*) -c $$< -o $$@
endef
$(eval $(call kernel_rule,,$$(ARCH_FLAGS)))

# WIDTHS="2 4 8" makes a build for any processor: it has the kernels with each of these lanes, and takes the widest that can run.
X86 := $(filter x86_64,$(shell uname -m))
$(eval $(call kernel_rule,-2,))
$(eval $(call kernel_rule,-4,-mavx2 -mfma))
$(eval $(call kernel_rule,-8,-mavx512f -mfma))
ifneq ($(WIDTHS),)
  ARCH_FLAGS := $(if $(X86),-DWIDTH_AT_RUN_TIME)
  $(if $(filter-out 2 $(if $(X86),4 8),$(WIDTHS)),$(error WIDTHS is "$(WIDTHS)", but must list lanes among 2 and, on x86-64, 4 and 8))
endif

LINK_SOLVER = $(LINK) -shared -Wl,-soname,libdgsem.so.$(SOVERSION) -Wl,--no-undefined $(filter %.o,$^) -lperrk $(SOLVER_LIBS) $(PETSC_LIBS) -o $@
$(BUILD)/lib/libdgsem.so.$(VERSION): $(KERNEL_OBJECTS) $(SOLVER_OBJECTS) $(BUILD)/lib/libperrk.so
	$(call say,LD) $(LINK_SOLVER)

$(BUILD)/bin/dgsem: $(BUILD)/obj/src/programs/dgsem.o $(COMMON_OBJECTS) $(BUILD)/lib/libdgsem.so
	$(call say,LD) $(LINK) $(filter %.o,$^) -ldgsem -lperrk $(SOLVER_LIBS) $(PETSC_LIBS) -o $@

TEST_PROGRAMS += $(patsubst %.c,$(BUILD)/%,$(call sources,tests/mesh tests/dgsem))
$(BUILD)/tests/mesh/%: $(BUILD)/obj/tests/mesh/%.o $(MESH_OBJECTS) $(COMMON_OBJECTS)
	$(call say,LD) $(LINK) $^ $(SOLVER_LIBS) $(PETSC_LIBS) -o $@

LINK_SOLVER_TEST = $(LINK) '-Wl,-rpath,$$ORIGIN/../../lib' $(filter %.o,$^) -lperrk $(SOLVER_LIBS) $(PETSC_LIBS) -o $@
$(BUILD)/tests/dgsem/%: $(BUILD)/obj/tests/dgsem/%.o $(KERNEL_OBJECTS) $(SOLVER_OBJECTS) $(BUILD)/lib/libperrk.so
	$(call say,LD) $(LINK_SOLVER_TEST)

$(BUILD)/obj/tests/dgsem/limits.o: EXTRA_FLAGS += $(ARCH_FLAGS)
$(BUILD)/tests/dgsem/limits: $(BUILD)/obj/tests/dgsem/limits.o
	$(call say,LD) $(LINK) $< -lm -o $@

TEST_PROGRAMS += $(patsubst %.c,$(BUILD)/%,$(call sources,examples/solver))
$(BUILD)/examples/solver/%: $(BUILD)/obj/examples/solver/%.o $(BUILD)/lib/libdgsem.so
	$(call say,LD) $(LINK) '-Wl,-rpath,$$ORIGIN/../../lib' $< -ldgsem -lperrk $(PETSC_LIBS) -o $@

# The operator's test again with other widths. These two equations use every loop. Few processors can run AVX-512, so 8 lanes are
# also compiled from narrower instructions.
$(eval $(call kernel_rule,-generic,$$(ARCH_FLAGS) -DLANES=8 -Wno-psabi -O1))
OTHER_WIDTHS  := $(call kernel_objects,-2,$(filter euler.% resistive_mhd.%,$(KERNELS))) $(call kernel_objects,-generic,resistive_mhd.2) \
                 $(if $(X86),$(call kernel_objects,-4,euler.1) $(call kernel_objects,-8,euler.1))
TEST_PROGRAMS += $(BUILD)/tests/dgsem/operator-portable
$(BUILD)/tests/dgsem/operator-portable: $(BUILD)/obj/tests/dgsem/operator.o $(OTHER_WIDTHS) $(SOLVER_OBJECTS) $(BUILD)/lib/libperrk.so
	$(call say,LD) $(LINK_SOLVER_TEST)
