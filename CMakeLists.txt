cmake_minimum_required(VERSION 3.20)
project(agv_scheduler)

# Found first, so that an active virtual environment decides which Python the executables use.
find_package(Python3 3.10 REQUIRED COMPONENTS Interpreter)
find_package(ament_cmake REQUIRED)
find_package(ament_cmake_python REQUIRED)
find_package(builtin_interfaces REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(std_msgs REQUIRED)

# Numba's llvmlite stands in for it, since a plain `import numba` fails beside an old coverage.
execute_process(
  COMMAND "${Python3_EXECUTABLE}" -c
    "import jinja2, llvmlite, networkx, paho.mqtt.enums, simpy, yaml; from pydantic import TypeAdapter"
  RESULT_VARIABLE libraries_missing OUTPUT_QUIET ERROR_QUIET)
if(libraries_missing)
  message(WARNING
    "The nodes will run with ${Python3_EXECUTABLE}, which lacks some of the libraries in "
    "pyproject.toml. Build in a virtual environment that has them; see docs/install.md.")
endif()

file(GLOB interfaces RELATIVE "${PROJECT_SOURCE_DIR}" CONFIGURE_DEPENDS msg/*.msg srv/*.srv)
rosidl_generate_interfaces(${PROJECT_NAME} ${interfaces} DEPENDENCIES builtin_interfaces std_msgs)

# CMake refuses to export NumPy's headers from a virtual environment inside this folder.
set(python_messages ${PROJECT_NAME}__rosidl_generator_py)
get_target_property(headers ${python_messages} INTERFACE_INCLUDE_DIRECTORIES)
if(headers)
  set_property(TARGET ${python_messages}
    PROPERTY INTERFACE_INCLUDE_DIRECTORIES "$<BUILD_INTERFACE:${headers}>")
endif()

# The generated messages have taken the package's name for ament_python_install_package, so the
# sources are laid over them.
install(DIRECTORY agv_scheduler/ DESTINATION "${PYTHON_INSTALL_DIR}/${PROJECT_NAME}"
  PATTERN "__pycache__" EXCLUDE PATTERN "*.pyc" EXCLUDE PATTERN "*.nb[ci]" EXCLUDE)
install(DIRECTORY config launch DESTINATION share/${PROJECT_NAME}
  PATTERN "__pycache__" EXCLUDE PATTERN "*.pyc" EXCLUDE)

function(install_executable name module function)
  set(script "${PROJECT_BINARY_DIR}/executables/${name}")
  configure_file(cmake/executable.in "${script}" @ONLY FILE_PERMISSIONS
    OWNER_READ OWNER_WRITE OWNER_EXECUTE GROUP_READ GROUP_EXECUTE WORLD_READ WORLD_EXECUTE)
  install(PROGRAMS "${script}" DESTINATION lib/${PROJECT_NAME})
endfunction()

install_executable(scheduler agv_scheduler.ros.main run_scheduler)
install_executable(simulated_fleet agv_scheduler.ros.main run_simulated_fleet)
install_executable(live_page agv_scheduler.ros.main run_live_page)
install_executable(vda5050_bridge agv_scheduler.ros.main run_vda5050_bridge)
install_executable(simulated_vda5050_fleet agv_scheduler.ros.main run_simulated_vda5050_fleet)
install_executable(agv-scheduler agv_scheduler.cli main)
install(PROGRAMS "${PROJECT_BINARY_DIR}/executables/agv-scheduler" DESTINATION bin)

if(BUILD_TESTING)
  find_package(ament_cmake_test REQUIRED)

  # Not ament_add_pytest_test, which the Kilted wheels lack.
  function(add_pytest name)
    set(results "${AMENT_TEST_RESULTS_DIR}/${PROJECT_NAME}/${name}.xunit.xml")
    ament_add_test(${name}
      COMMAND "${Python3_EXECUTABLE}" -m pytest ${ARGN} "--junit-xml=${results}"
        -o "cache_dir=${PROJECT_BINARY_DIR}/pytest_cache"
      RESULT_FILE "${results}"
      WORKING_DIRECTORY "${PROJECT_SOURCE_DIR}"
      SKIP_RETURN_CODE 5  # pytest skipped every file
      TIMEOUT 1200)
  endfunction()

  add_pytest(launch_tests test/launch)
  add_pytest(plain_tests test --ignore=test/launch)
endif()

ament_export_dependencies(rosidl_default_runtime)
ament_package()
