# The rest of the program dgsem, the plotting command, and the demo.
$(BUILD)/bin/dgsem: $(BUILD)/obj/src/programs/dgsem-arguments.o

all: $(BUILD)/bin/dgsem-plot

DEMO       := $(BUILD)/demo
DEMO_RANKS ?= $(if $(filter 1,$(shell nproc)),1,2)
DEMO_TIME  ?= $(if $(filter 1,$(DEMO_RANKS)),10,20)
MPIEXEC    ?= mpiexec

# With these Open MPI also runs as root, in a container, and on two threads of one core. Other launchers ignore them.
DEMO_LAUNCH = OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1 OMPI_MCA_pml=ob1 OMPI_MCA_btl=self,vader \
              OMPI_MCA_btl_vader_single_copy_mechanism=none OMPI_MCA_rmaps_base_oversubscribe=1 \
              OMPI_MCA_hwloc_base_binding_policy=none PRTE_MCA_rmaps_default_mapping_policy=:oversubscribe \
              PRTE_MCA_hwloc_default_binding_policy=none OPENBLAS_NUM_THREADS=1 $(MPIEXEC) -n $(DEMO_RANKS)

.PHONY: demo
demo:
	@scripts/install-packages build plot
	@$(MAKE) all
	@mkdir -p $(DEMO)
	@$(DEMO_LAUNCH) $(BUILD)/bin/dgsem -options_file examples/naca0012.opts -ts_max_time $(DEMO_TIME) -dg_output $(DEMO)/naca0012 \
	  -dg_walls $(DEMO)/walls.csv -dg_stability $(DEMO)/stability.json -dg_history $(DEMO)/history.csv -dg_history_interval 20 \
	  -dg_summary $(DEMO)/summary.json
	@$(BUILD)/bin/dgsem-plot $(DEMO)/naca0012.vtkhdf.series $(DEMO)/walls.csv $(DEMO)/stability.json --view=-0.5,1.5,-0.7,1 \
	  -o $(DEMO)/naca0012.png
