# Long runs and timings. Every script in the folder runs, or those named by ONLY. The target ends with a table, and fails if a figure is
# missed or a script judges nothing.
.PHONY: validate bench measure-programs
measure-programs: all $(filter-out %-portable,$(TEST_PROGRAMS))

# These use one core each, and so run side by side. Timings never do.
validate: export ONE_CORE := adaptation blast buffers convergence engineering manufactured optimizer public_meshes tutorials vortex

validate bench:
	@scripts/install-packages build test
	@$(MAKE) measure-programs
	@BUILD=$(abspath $(BUILD)) PAPER_DATA='$(PAPER_DATA)' QUICK='$(QUICK)' PYTHONPATH=scripts MAKEFLAGS= MAKELEVEL=0 \
	  $(PYTHON) -m support.suite scripts/$@ $(ONLY)
