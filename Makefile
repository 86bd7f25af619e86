# make setup                                       ROS, the libraries, the build, the kernels
# make demo [PROBLEM=file] [TRACE=file] [SPEED=n]  both nodes over DDS, to the end
#           [LIVE=port] [NOISE=share] [SEED=n] [SCENARIO=file]
# make demo-vda5050 [PROBLEM=file FLEET=file]      the same with VDA 5050 vehicles and Mosquitto
#           [TRACE=file] [SPEED=n] [LIVE=port]
# make test [TESTS='pytest arguments']
# make test-bounds                                 the planner's tests, with bounds checks
# make lint
# make clean
#
# A sourced ROS is used where there is one, and the Jazzy wheels otherwise. WHEELS=jazzy or
# WHEELS=kilted chooses the wheels, and PYTHON the interpreter.

PYTHON = python3
WHEELS = $(if $(ROS_DISTRO),,jazzy)
PROBLEM = config/five_station_shop.yaml
FLEET = config/guide_path_fleet.yaml
TRACE =
SPEED =
LIVE =
NOISE =
SEED =
SCENARIO =
TESTS =

# Handed over in the environment, so that the shell takes any file name as it is.
export PROBLEM FLEET TRACE SPEED LIVE NOISE SEED SCENARIO

workspace = .build/$(if $(WHEELS),$(WHEELS),native-$(ROS_DISTRO))
# The wheels must not mix with a ROS that is sourced, or with another set of wheels.
isolate = $(if $(WHEELS),unset AMENT_PREFIX_PATH CMAKE_PREFIX_PATH COLCON_PREFIX_PATH \
	LD_LIBRARY_PATH PYTHONPATH _ROS_WHEELS_BOOTSTRAP_COMPLETE;)
enter = $(isolate) . $(workspace)/env.sh &&

.PHONY: setup demo demo-vda5050 test test-bounds lint clean

setup:
	@"$(PYTHON)" -c 'import sys; sys.exit(sys.version_info < (3, 10))' || { \
		echo 'set-up: install Python 3.10 or later, or name one with `make PYTHON=...`' >&2; exit 1; }
	@$(isolate) "$(PYTHON)" tools/set_up.py $(workspace) $(if $(WHEELS),--wheels $(WHEELS))

demo: setup
	@$(enter) exec python -m tools.demo $${TRACE:+"--trace=$$TRACE"} $${SPEED:+"--speed=$$SPEED"} \
		$${LIVE:+"--live=$$LIVE"} $${NOISE:+"--noise=$$NOISE"} $${SEED:+"--seed=$$SEED"} \
		$${SCENARIO:+"--scenario=$$SCENARIO"} -- "$$PROBLEM"

demo-vda5050: PROBLEM = config/guide_path_shop.yaml
demo-vda5050: setup
	@$(enter) exec python -m tools.demo_vda5050 $${TRACE:+"--trace=$$TRACE"} \
		$${SPEED:+"--speed=$$SPEED"} $${LIVE:+"--live=$$LIVE"} -- "$$PROBLEM" "$$FLEET"

test: setup
	@$(enter) exec python -m pytest $(TESTS)

# The kernels check no index unless they are compiled to.
test-bounds: setup
	@$(enter) NUMBA_BOUNDSCHECK=1 exec python -m pytest test/search test/dispatch

lint: setup
	@$(enter) ruff check . && ruff format --check . && mypy && lint-imports

clean:
	rm -rf .build
